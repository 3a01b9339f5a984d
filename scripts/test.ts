// `npm test` runs every check; `npm test -- unit model` runs the named ones.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import manifest from '../package.json';
import { THIS_TARGET } from './packaging/vsix';

function testsIn(group: string): string {
  const names = readdirSync(join('test', group), { recursive: true, encoding: 'utf8' });
  const files = names.filter((name) => name.endsWith('.test.ts')).map((name) => join('test', group, name));
  const compiled = files.sort().map((file) => join('out', file.replace(/\.ts$/, '.js')));
  const run = 'node --enable-source-maps --test --test-reporter=spec --test-concurrency=1';
  return `tsx scripts/compile-tests.ts ${files.join(' ')} && ${run} ${compiled.join(' ')}`;
}

/** The slowest first, so that the parallel checks end together. */
const CHECKS: Record<string, string> = {
  editor: `tsx scripts/package.ts --out out && ${testsIn('editor')}`,
  model: testsIn('model'),
  unit: testsIn('unit'),
  lint: 'npm run -s lint',
  panel: testsIn('panel'),
  library: testsIn('library'),
  types: 'npm run -s typecheck',
  format: 'npm run -s format:check',
};
const CONCURRENCY = 2;

const ENVIRONMENT: NodeJS.ProcessEnv = {
  // A model's threads wait for each other by spinning, which is slow beside other work.
  DECODE_LENS_THREADS: '1',
  // Packed once for all the editor's tests. One that is run by itself packs its own.
  DECODE_LENS_TEST_VSIX: resolve('out', `${manifest.name}-${THIS_TARGET}-${manifest.version}.vsix`),
};

interface Failure {
  name: string;
  output: string;
}

/**
 * Unless it runs alone, a check's output is held back until it ends, so that two never mix. A failed one's is
 * returned, to be printed last, where even the tail of a log shows it.
 */
async function check(name: string, command: string, alone: boolean): Promise<Failure[]> {
  const started = Date.now();
  console.log(`Running ${name}…`);
  const env = { ...ENVIRONMENT, ...process.env };
  const child = spawn(command, { shell: true, env, stdio: alone ? 'inherit' : ['ignore', 'pipe', 'pipe'] });
  const chunks: Buffer[] = [];
  for (const stream of [child.stdout, child.stderr])
    stream?.on('data', (chunk: Buffer) => chunks.push(chunk));
  const [code] = (await once(child, 'close')) as [number | null];
  const output = Buffer.concat(chunks).toString();
  const seconds = Math.round((Date.now() - started) / 1000);
  const passed = code === 0;
  console.log(`${passed ? output : ''}── ${name} ${passed ? 'passed' : 'FAILED'} in ${seconds} s ──\n`);
  return passed ? [] : [{ name, output }];
}

async function main(): Promise<number> {
  const all = Object.keys(CHECKS);
  const asked = process.argv.length > 2 ? process.argv.slice(2) : all;
  const unknown = asked.find((name) => !all.includes(name));
  if (unknown !== undefined) {
    console.error(`There is no check named ${unknown}. Choose from ${all.join(', ')}.`);
    return 2;
  }
  if ((await check('build', 'tsx scripts/build.ts', true)).length > 0) return 1;

  const waiting = [...asked];
  const failures: Failure[] = [];
  const worker = async (): Promise<void> => {
    for (let name = waiting.shift(); name; name = waiting.shift()) {
      failures.push(...(await check(name, CHECKS[name], asked.length === 1)));
    }
  };
  await Promise.all(Array.from({ length: CONCURRENCY }, worker));
  for (const { output } of failures) console.log(output);
  const failed = failures.map(({ name }) => name);
  console.log(failed.length === 0 ? `All passed: ${asked.join(', ')}.` : `Failed: ${failed.join(', ')}.`);
  return failed.length === 0 ? 0 : 1;
}

void main().then((code) => (process.exitCode = code));
