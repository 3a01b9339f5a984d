// A user's project with the packed tarball in it. The build must have run, and no registry is needed.
import assert from 'node:assert/strict';
import { execFileSync, execSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { scratchFolder } from '../support/scratch';

/** Returns the tarball's path and the paths of the files in it. */
export function pack() {
  const folder = scratchFolder();
  const printed = execSync(`npm pack --json --ignore-scripts --pack-destination "${folder}"`);
  const [{ filename, files }] = JSON.parse(String(printed));
  return { tarball: join(folder, filename), files: files.map(({ path }) => path) };
}

/** The project holds the package and its one dependency, and nothing else. */
export function projectWith(tarball = pack().tarball): string {
  const project = scratchFolder();
  const installed = join(project, 'node_modules', 'decode-lens');
  mkdirSync(installed, { recursive: true });
  execFileSync('tar', ['-xzf', tarball, '--strip-components=1', '-C', installed]);
  symlinkSync(
    resolve('node_modules/onnxruntime-node'),
    join(installed, '..', 'onnxruntime-node'),
    'junction',
  );
  return project;
}

let programs = 0;

/** `ended` resolves when the program ends, which it must do by itself. */
export function startProgram(project, source, { extension = 'mjs', ...options } = {}) {
  const path = join(project, `program-${++programs}.${extension}`);
  writeFileSync(path, source);
  const env = { ...process.env, FORCE_COLOR: undefined, NODE_PATH: undefined };
  const child = spawn(process.execPath, [path], { cwd: project, env, timeout: 120_000, ...options });
  const said = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (said[name] += text));
  return { child, ended: once(child, 'close').then(([code]) => ({ code, ...said })) };
}

/** What a program prints. It must succeed, and write nothing to standard error. */
export async function outputOf(project, source, options?) {
  const { code, stdout, stderr } = await startProgram(project, source, options).ended;
  assert.deepEqual({ code, stderr }, { code: 0, stderr: '' });
  return stdout;
}

/** A stage that bans the end token and takes 50 ms a step, so that 400 tokens take 20 s unless they are stopped. */
export const SLOW_STAGE = `export default {
  name: 'slow',
  apply({ logits, endTokens }) {
    for (const id of endTokens) logits[id] = -Infinity;
    for (const end = Date.now() + 50; Date.now() < end; );
  },
};`;
export const LONG_RUN = { strategy: 'slow+greedy', maxTokens: 400 };
