import { join } from 'node:path';
import { build } from 'esbuild';
import { ROOT } from '../../../scripts/packaging/vsix';

/** Compiles the Mocha suite, and returns the module that VS Code is to run. */
export async function buildApiSuite(): Promise<string> {
  const outdir = join(ROOT, 'out', 'api-suite');
  await build({
    entryPoints: ['index', 'suite'].map((name) => join(ROOT, 'test', 'editor', 'api', `${name}.ts`)),
    outdir,
    bundle: true,
    platform: 'node',
    external: ['vscode', 'mocha'],
    sourcemap: 'inline',
  });
  return join(outdir, 'index.js');
}
