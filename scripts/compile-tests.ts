// Compiles the named test files into out/, which spares each of their processes the start of tsx and its hooks.
import { readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { build, type Plugin } from 'esbuild';

/** A module finds its files from where its source is, as under tsx. */
const sourceLocations: Plugin = {
  name: 'source-locations',
  setup: (bundler) =>
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => ({
      loader: 'ts',
      contents: (await readFile(path, 'utf8'))
        .replace(/\b__dirname\b/g, () => JSON.stringify(dirname(path)))
        .replace(/\b__filename\b/g, () => JSON.stringify(path)),
    })),
};

build({
  entryPoints: process.argv.slice(2),
  outbase: '.',
  outdir: 'out',
  bundle: true,
  packages: 'external',
  platform: 'node',
  target: 'node20',
  keepNames: true,
  sourcemap: true,
  sourcesContent: false,
  plugins: [sourceLocations],
}).catch(() => process.exit(1));
