// npm run test:desktop: the Mocha API suite in desktop VS Code, which @vscode/test-electron downloads.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runTests } from '@vscode/test-electron';
import { ROOT } from '../../scripts/packaging/vsix';
import { buildApiSuite } from './support/api-build';

async function main(): Promise<void> {
  // Short, because VS Code puts a socket in it.
  const home = mkdtempSync(join(tmpdir(), 'lens-'));
  const folder = join(home, 'workspace');
  mkdirSync(folder);
  try {
    await runTests({
      version: process.env.VSCODE_VERSION,
      vscodeExecutablePath: process.env.VSCODE_PATH,
      extensionDevelopmentPath: ROOT,
      extensionTestsPath: await buildApiSuite(),
      extensionTestsEnv: { HF_HUB_OFFLINE: '1' },
      launchArgs: [
        folder,
        `--user-data-dir=${join(home, 'data')}`,
        ...['--disable-extensions', '--disable-workspace-trust', '--use-inmemory-secretstorage'],
      ],
    });
  } finally {
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  }
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
