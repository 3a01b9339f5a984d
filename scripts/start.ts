// npm start: prints a real trace, then opens VS Code on a sample with the extension loaded.
import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { EXIT } from '../src/cli/output';
import { messageOf } from '../src/common/errors';
import { DEFAULT_MODEL } from '../src/common/settings';
import { CACHE } from './code-server/install';
import { serveVsCode, workbenchUrl } from './code-server/server';
import { buildVsix, ROOT, THIS_TARGET } from './packaging/vsix';

interface Demo {
  model: string;
  /** In media/samples. */
  prompt: string;
  flags: string[];
}

const REAL: Demo = { model: DEFAULT_MODEL.id, prompt: 'prompt.txt', flags: ['--max-tokens', '32'] };
const OFFLINE: Demo = { model: 'builtin:sums', prompt: 'sum.txt', flags: ['--chat'] };
const WORKSPACE = join(ROOT, 'out', 'sample');

/** The command line itself says why a model cannot be had. */
async function runDemo(): Promise<Demo> {
  const status = await printTrace(REAL);
  if (status === 0) return REAL;
  if (status === EXIT.badInput) {
    console.error(`Using ${OFFLINE.model} instead: a tiny demo model that adds numbers.\n`);
    if ((await printTrace(OFFLINE)) === 0) return OFFLINE;
  }
  throw new Error('The sample did not run, so VS Code was not opened.');
}

/** Writes the prompt into the sample folder, unless the user has been there, and prints its trace. */
async function printTrace({ model, prompt, flags }: Demo): Promise<number | null> {
  const sample = join(ROOT, 'media', 'samples', prompt);
  const copy = join(WORKSPACE, prompt);
  await mkdir(join(WORKSPACE, '.vscode'), { recursive: true });
  if (!existsSync(copy)) await writeFile(copy, await readFile(sample));
  await writeFile(join(WORKSPACE, '.vscode', 'settings.json'), JSON.stringify({ 'decodeLens.model': model }));
  const output = join(WORKSPACE, 'first.trace.json');
  const args = [join(ROOT, 'dist', 'cli.js'), 'generate', sample, '--model', model, '-o', output, ...flags];
  return spawnSync(process.execPath, args, { stdio: 'inherit' }).status;
}

/** In a remote terminal `code` is a stand-in that cannot load an extension from a folder. */
function findDesktop(): string | undefined {
  const name = process.platform === 'win32' ? 'code.cmd' : 'code';
  const folders = (process.env.PATH ?? '')
    .split(delimiter)
    .filter((folder) => !folder.includes('remote-cli'));
  const hasScreen = process.platform !== 'linux' || process.env.DISPLAY || process.env.WAYLAND_DISPLAY;
  return hasScreen ? folders.map((folder) => join(folder, name)).find(existsSync) : undefined;
}

function openDesktop(code: string, file: string): boolean {
  // A .cmd file runs only in a shell, which needs the quotes.
  const shell = process.platform === 'win32';
  const words = [code, `--extensionDevelopmentPath=${ROOT}`, WORKSPACE, file];
  const [command, ...args] = words.map((word) => (shell ? `"${word}"` : word));
  return spawnSync(command, args, { stdio: 'inherit', shell }).status === 0;
}

async function serve(file: string): Promise<void> {
  const vsix = join(ROOT, 'out', 'decode-lens.vsix');
  await buildVsix(THIS_TARGET, vsix);
  const password = randomBytes(12).toString('base64url');
  const server = await serveVsCode({
    home: join(CACHE, 'start'),
    vsix,
    password,
    args: ['--disable-workspace-trust'],
  });
  console.log(
    `\nVS Code is at\n\n  ${workbenchUrl(server, WORKSPACE, { openFile: file })}\n\n  Password: ${password}\n`,
  );
  console.log('Press F1 there and run "Decode Lens: Generate". Ctrl-C here stops the server.');
  await server.exited;
}

async function main(): Promise<void> {
  const demo = await runDemo();
  const file = join(WORKSPACE, demo.prompt);
  const code = findDesktop();
  if (code && openDesktop(code, file)) console.log('\nIn VS Code, press F1 and run "Decode Lens: Generate".');
  else await serve(file);
}

main().catch((error) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
