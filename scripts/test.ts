// `npm test` runs every check; `npm test -- unit model` runs the named ones.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

const CHECKS: Record<string, string> = { lint: 'lint', format: 'format:check', types: 'typecheck' };

/** How many files of each group run at once. A model or a browser keeps several cores busy by itself. */
const GROUPS: Record<string, number> = { unit: availableParallelism(), model: 1, panel: 1, editor: 1 };

function passes(title: string, command: string): boolean {
  console.log(`\n── ${title} ──`);
  return spawnSync(command, { stdio: 'inherit', shell: true }).status === 0;
}

function testsPass(group: string): boolean {
  const folder = join('test', group);
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: 'utf8' }) : [];
  const files = names.filter((name) => name.endsWith('.test.ts')).map((name) => join(folder, name));
  const options = `--test --test-reporter=spec --test-concurrency=${GROUPS[group]}`;
  return files.length > 0 && passes(`${group} tests`, `tsx ${options} ${files.sort().join(' ')}`);
}

const all = [...Object.keys(CHECKS), ...Object.keys(GROUPS)];
const asked = process.argv.length > 2 ? process.argv.slice(2) : all;
const unknown = asked.find((name) => !all.includes(name));
if (unknown !== undefined) {
  console.error(`There is no check named ${unknown}. Choose from ${all.join(', ')}.`);
  process.exit(2);
}

if (asked.some((name) => name in GROUPS) && !passes('build', 'tsx scripts/build.ts')) process.exit(1);
const failed = asked.filter(
  (name) => !(name in CHECKS ? passes(name, `npm run -s ${CHECKS[name]}`) : testsPass(name)),
);
console.log(failed.length === 0 ? `\nAll passed: ${asked.join(', ')}.` : `\nFailed: ${failed.join(', ')}.`);
process.exit(failed.length === 0 ? 0 : 1);
