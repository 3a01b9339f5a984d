// `npm run bench` runs every group; `npm run bench -- steps peers` runs the named ones.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';

const GROUPS = readdirSync(join(__dirname, 'groups')).map((name) => name.replace(/\.ts$/, ''));
const asked = process.argv.slice(2);
const unknown = asked.find((name) => !GROUPS.includes(name));
if (unknown !== undefined) {
  console.error(`There is no group named ${unknown}. Choose from ${GROUPS.join(', ')}.`);
  process.exit(2);
}
process.env.DECODE_LENS_THREADS ??= '2';

if (asked.length === 1) {
  console.log(`\n── ${asked[0]}: ${cpus()[0].model}, ${process.env.DECODE_LENS_THREADS} threads ──`);
  import(`./groups/${asked[0]}.ts`).then(({ run }) => run());
} else {
  // Each in a process of its own, so that none inherits another's memory.
  for (const group of asked.length > 0 ? asked : GROUPS) {
    const { status } = spawnSync(process.execPath, [...process.execArgv, __filename, group], {
      stdio: 'inherit',
    });
    if (status !== 0) process.exitCode = 1;
  }
}
