// `npm test` runs every check; `npm test -- unit model` runs the named ones.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

function testsIn(group: string): string {
  const names = readdirSync(join('test', group), { recursive: true, encoding: 'utf8' });
  const files = names.filter((name) => name.endsWith('.test.ts')).map((name) => join('test', group, name));
  return `tsx --test --test-reporter=spec --test-concurrency=1 ${files.sort().join(' ')}`;
}

/** The slowest first, so that the lanes end together. */
const CHECKS: Record<string, string> = {
  editor: testsIn('editor'),
  model: testsIn('model'),
  lint: 'npm run -s lint',
  unit: testsIn('unit'),
  panel: testsIn('panel'),
  types: 'npm run -s typecheck',
  format: 'npm run -s format:check',
};
const LANES = 2;

/** Unless it runs alone, a check's output is held back until it ends, so that two never mix. */
async function passes(name: string, command: string, alone: boolean): Promise<boolean> {
  const started = Date.now();
  console.log(`Running ${name}…`);
  // A model's threads wait for each other by spinning, which is slow beside other work.
  const env = { DECODE_LENS_THREADS: '1', ...process.env };
  const child = spawn(command, { shell: true, env, stdio: alone ? 'inherit' : ['ignore', 'pipe', 'pipe'] });
  const output: Buffer[] = [];
  for (const stream of [child.stdout, child.stderr])
    stream?.on('data', (chunk: Buffer) => output.push(chunk));
  const [code] = (await once(child, 'close')) as [number | null];
  const seconds = Math.round((Date.now() - started) / 1000);
  console.log(
    `${Buffer.concat(output).toString()}── ${name} ${code === 0 ? 'passed' : 'FAILED'} in ${seconds} s ──\n`,
  );
  return code === 0;
}

async function main(): Promise<number> {
  const all = Object.keys(CHECKS);
  const asked = process.argv.length > 2 ? process.argv.slice(2) : all;
  const unknown = asked.find((name) => !all.includes(name));
  if (unknown !== undefined) {
    console.error(`There is no check named ${unknown}. Choose from ${all.join(', ')}.`);
    return 2;
  }
  if (!(await passes('build', 'tsx scripts/build.ts', true))) return 1;

  const waiting = [...asked];
  const failed: string[] = [];
  const lane = async (): Promise<void> => {
    for (let name = waiting.shift(); name; name = waiting.shift()) {
      if (!(await passes(name, CHECKS[name], asked.length === 1))) failed.push(name);
    }
  };
  await Promise.all(Array.from({ length: LANES }, lane));
  console.log(failed.length === 0 ? `All passed: ${asked.join(', ')}.` : `Failed: ${failed.join(', ')}.`);
  return failed.length === 0 ? 0 : 1;
}

void main().then((code) => (process.exitCode = code));
