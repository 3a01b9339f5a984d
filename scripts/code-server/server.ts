import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { installCodeServer } from './install';

const QUIET_SETTINGS = {
  'chat.disableAIFeatures': true,
  'workbench.startupEditor': 'none',
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'remote.autoForwardPorts': false,
  'telemetry.telemetryLevel': 'off',
};

export interface ServerOptions {
  /** A folder for its settings, extensions and state. */
  home: string;
  vsix?: string;
  /** Null lets anyone on this machine in, which only a test may do. */
  password: string | null;
  /** The user's settings, if the folder has none yet. */
  settings?: Record<string, unknown>;
  args?: string[];
  env?: NodeJS.ProcessEnv;
}

export interface Server {
  /** On loopback, with a slash at the end. */
  url: string;
  pid: number;
  exited: Promise<unknown>;
  stop(): Promise<void>;
}

export async function serveVsCode({
  home,
  vsix,
  password,
  settings,
  args = [],
  env,
}: ServerOptions): Promise<Server> {
  const { node, entry } = await installCodeServer();
  const user = join(home, 'data', 'User');
  await mkdir(user, { recursive: true });
  if (!existsSync(join(user, 'settings.json'))) {
    await writeFile(join(user, 'settings.json'), JSON.stringify({ ...QUIET_SETTINGS, ...settings }, null, 2));
  }
  const config = join(home, 'config.yaml');
  await rm(config, { force: true });
  await writeFile(config, password === null ? 'auth: none\n' : `auth: password\npassword: "${password}"\n`, {
    mode: 0o600,
  });

  // Its sockets go here, and a socket's path must be short.
  const scratch = await mkdtemp(join(tmpdir(), 'cs-'));
  const environment: NodeJS.ProcessEnv = {
    ...process.env,
    ...env,
    TMPDIR: scratch,
    EXTENSIONS_GALLERY: '{}',
  };
  // These would overrule the address and the password, or hand the work to another VS Code.
  for (const name of ['PORT', 'CODE_SERVER_HOST', 'PASSWORD', 'HASHED_PASSWORD', 'VSCODE_IPC_HOOK_CLI']) {
    delete environment[name];
  }
  const common = [
    ...[entry, '--config', config, '--disable-telemetry', '--disable-update-check'],
    ...['--user-data-dir', join(home, 'data'), '--extensions-dir', join(home, 'extensions')],
  ];
  if (vsix)
    await promisify(execFile)(node, [...common, '--install-extension', vsix, '--force'], {
      env: environment,
    });

  const serving = [
    ...['--bind-addr', '127.0.0.1:0', '--session-socket', join(scratch, 'ipc.sock')],
    ...['--disable-proxy', '--disable-getting-started-override'],
  ];
  const child = spawn(node, [...common, ...serving, ...args], {
    env: environment,
    detached: true,
    stdio: 'pipe',
  });
  const exited = once(child, 'exit');
  const kill = (): void => {
    try {
      process.kill(-child.pid!, 'SIGKILL');
    } catch {
      // The group has already ended.
    }
  };
  process.once('exit', kill);
  const stop = async (): Promise<void> => {
    process.off('exit', kill);
    kill();
    await exited;
    await rm(scratch, { recursive: true, force: true, maxRetries: 3 });
  };

  // In a group of its own, the server does not get the terminal's signals.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => void stop());

  const url = await new Promise<string>((resolve, reject) => {
    const printed: string[] = [];
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on('line', (line) => {
        if (printed.length < 50) printed.push(line);
        const address = /listening on (http:\S+)/.exec(line)?.[1];
        if (address) resolve(address);
      });
    }
    exited.then(() => reject(new Error(`code-server did not start:\n${printed.join('\n')}`)), reject);
  });
  return { url, pid: child.pid!, exited, stop };
}

/** The address that opens a folder. Each entry of `paths` is a workbench option that names a file, such as openFile. */
export function workbenchUrl({ url }: Server, folder: string, paths: Record<string, string> = {}): string {
  const { host } = new URL(url);
  const payload = Object.entries(paths).map(([key, path]) => [
    key,
    `vscode-remote://${host}${encodeURI(path)}`,
  ]);
  const query = new URLSearchParams({
    folder,
    ...(payload.length > 0 && { payload: JSON.stringify(payload) }),
  });
  return `${url}?${query.toString()}`;
}
