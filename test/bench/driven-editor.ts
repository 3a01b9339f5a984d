// VS Code with a user's default settings, and the extension's commands as functions. Linux only.
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { build } from 'esbuild';
import { missingEditor, startWorkbench } from '../editor/support/workbench';

const MANIFEST = {
  name: 'driver',
  publisher: 'bench',
  version: '1.0.0',
  engines: { vscode: '^1.90.0' },
  main: 'main.js',
  activationEvents: ['*'],
};

/** With a file open, the panel takes the second column and a generated document the first. */
const FILE = 'notes.txt';

/** The unit of a process's times in /proc. */
const TICK_MS = 10;

export async function startDrivenEditor(settings = {}) {
  const missing = missingEditor();
  if (missing) throw new Error(`The editor cannot be measured: ${missing}.`);
  const folder = mkdtempSync(join(tmpdir(), 'driver-'));
  writeFileSync(join(folder, 'package.json'), JSON.stringify(MANIFEST));
  await build({
    entryPoints: [join(__dirname, 'driver-extension.ts')],
    outfile: join(folder, MANIFEST.main),
    bundle: true,
    platform: 'node',
    external: ['vscode'],
  });
  const address = join(folder, 'socket');
  const server = createServer().listen(address);
  const connected = once(server, 'connection', { signal: AbortSignal.timeout(120_000) });
  const code = await startWorkbench({
    animated: true,
    files: { [FILE]: '' },
    settings,
    env: { BENCH_DRIVER: address },
  });
  const list = join(code.home, 'extensions', 'extensions.json');
  const driver = {
    identifier: { id: `${MANIFEST.publisher}.${MANIFEST.name}` },
    version: MANIFEST.version,
    location: { $mid: 1, scheme: 'file', path: folder },
  };
  writeFileSync(list, JSON.stringify([...JSON.parse(readFileSync(list, 'utf8')), driver]));
  await code.visit({ openFile: join(code.folder, FILE) });
  const [socket] = await connected;
  const lines = createInterface({ input: socket })[Symbol.asyncIterator]();
  const nextAnswer = async () => JSON.parse((await lines.next()).value);
  const { pid: hostPid } = await nextAnswer();
  await code.editor.waitFor();

  return {
    ...code,
    hostPid,
    enginePid: () => descendantsOf(hostPid).find(({ command }) => command.includes('engine.js'))?.pid,
    /** Resolves to the trace's runs, if the command returns one, each with the number of its tokens. */
    async run(command: string, args = {}) {
      socket.write(`${JSON.stringify({ command, args })}\n`);
      const { runs, error } = await nextAnswer();
      if (error) throw new Error(error);
      return runs;
    },
    /** In bytes, after a garbage collection. */
    async hostHeap(): Promise<number> {
      socket.write('{}\n');
      return (await nextAnswer()).heap;
    },
    setting: (key: string) =>
      JSON.parse(readFileSync(join(code.home, 'data', 'User', 'settings.json'), 'utf8'))[key],
    /** Waits until the panel shows a text with these attributes, and nothing more is on its way. */
    finished: (attributes: string) =>
      code.panel
        .locator(
          `#root:has([data-part=status][data-busy=false][data-measuring=false]) .token-text${attributes}`,
        )
        .waitFor({ timeout: 600_000 }),
    async close() {
      socket.destroy();
      server.close();
      await code.close();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** Each with its command line, and the processor time that it has used. */
export function descendantsOf(root: number): { pid: number; command: string; milliseconds: number }[] {
  const all = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap((name) => {
      try {
        const fields = readFileSync(`/proc/${name}/stat`, 'utf8').split(') ').at(-1).split(' ').map(Number);
        return [{ pid: Number(name), parent: fields[1], milliseconds: (fields[11] + fields[12]) * TICK_MS }];
      } catch {
        // It has ended meanwhile.
        return [];
      }
    });
  const found = all.filter(({ parent }) => parent === root);
  for (const { pid } of found) found.push(...all.filter(({ parent }) => parent === pid));
  return found.map(({ pid, milliseconds }) => ({ pid, milliseconds, command: commandOf(pid) }));
}

function commandOf(pid: number): string {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
  } catch {
    return '';
  }
}
