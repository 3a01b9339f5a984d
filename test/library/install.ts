// `npm run test:install`: a real `npm install` of the tarball, and of the last commit as a git URL.
// It needs a registry and takes minutes, so `npm test` leaves it out.
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { writeFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { version } from '../../package.json';
import { scratchFolder } from '../support/scratch';
import { outputOf, pack } from './project';

const PROGRAM = `import { loadModel } from 'decode-lens';
  const model = await loadModel('builtin:sums');
  console.log((await model.generate('70+15+49=', { chat: true }).finalTrace()).runs[0].finish);`;

function gitUrl() {
  const commit = execSync('git rev-parse HEAD', { encoding: 'utf8' }).trim();
  return `git+${pathToFileURL('.').href}#${commit}`;
}

for (const [name, source] of [
  ['the tarball', () => pack().tarball],
  ['a git URL', gitUrl],
] as const) {
  test(`npm installs ${name}, with the library, its types and the command`, async () => {
    const project = scratchFolder();
    writeFileSync(join(project, 'package.json'), '{}');
    // `npm run` passes on this repository's own settings, which a user's project does not have.
    const inherited = Object.entries(process.env).filter(([name]) => name !== 'npm_config_ignore_scripts');
    const env = { ...Object.fromEntries(inherited), ONNXRUNTIME_NODE_INSTALL: 'skip' };
    const run = (command) => execSync(command, { cwd: project, env, encoding: 'utf8' });
    run(`npm install --no-audit --no-fund "${source()}"`);
    assert.equal(await outputOf(project, PROGRAM), 'eos\n');
    assert.equal(run('npm exec --no -- decode-lens --version'), `${version}\n`);
    assert.ok(existsSync(join(project, 'node_modules/decode-lens/dist/types/index.d.ts')));
  });
}
