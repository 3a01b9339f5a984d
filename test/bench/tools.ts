// The peers are installed into the user's cache folder on first use, outside the project's dependencies.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE } from '../../scripts/code-server/install';

export const TOOLS = join(CACHE, 'bench');
export const PEERS = join(__dirname, 'peers');

/** Runs the commands in a folder of that name, unless they have already run there for this `version`. */
function install(name: string, version: string, commands: string[][]): string {
  const folder = join(TOOLS, name);
  const stamp = join(folder, 'installed');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === version) return folder;
  console.error(`Installing into ${folder}…`);
  mkdirSync(folder, { recursive: true });
  for (const [command, ...args] of commands)
    execFileSync(command, args, { cwd: folder, stdio: ['ignore', 2, 2] });
  writeFileSync(stamp, version);
  return folder;
}

export function installPython(): string {
  const requirements = join(PEERS, 'requirements.txt');
  const python = join(TOOLS, 'python', 'bin', 'python');
  install('python', readFileSync(requirements, 'utf8'), [
    ['python3', '-m', 'venv', '.'],
    [python, '-m', 'pip', 'install', '--quiet', '-r', requirements],
  ]);
  return python;
}
