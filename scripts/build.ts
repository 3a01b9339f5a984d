import { readFile, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { build, type BuildFailure, type BuildOptions, type Plugin } from 'esbuild';
import { messageOf } from '../src/common/errors';
import { thirdPartyNotices } from './packaging/notices';

const common: BuildOptions = { bundle: true, minify: true, keepNames: true, sourcemap: true, outdir: 'dist' };
const node: BuildOptions = {
  ...common,
  platform: 'node',
  target: 'node20',
  external: ['vscode', 'onnxruntime-node'],
  // Its main file is a UMD module, whose imports esbuild cannot follow.
  alias: { 'jsonc-parser': 'jsonc-parser/lib/esm/main.js' },
};

/** Large libraries are bundles of their own, so that only a run that meets a formula or a binary data set loads them. */
const lazyBundles: Plugin = {
  name: 'lazy-bundles',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\.\/(algebra|libraries)$/ }, ({ path }) => ({
      path: `${path}.js`,
      external: true,
    })),
};

/** Zod keeps its settings on `globalThis`, where our copy would share them with that of a program that imports us. */
const privateZod: Plugin = {
  name: 'private-zod',
  setup: (bundler) =>
    bundler.onLoad({ filter: /zod[\\/]v4[\\/]core[\\/](core|registries)\.js$/ }, async ({ path }) => ({
      contents: `const globalThis = {}; ${await readFile(path, 'utf8')}`,
    })),
};

const bundles: Record<string, BuildOptions> = {
  // Two files, so that activation does not even parse what loads on first use.
  extension: {
    ...node,
    entryPoints: { extension: 'src/extension/main.ts', start: 'src/extension/start.ts' },
    external: [...node.external!, './start'],
    supported: { 'dynamic-import': false },
  },
  engine: { ...node, entryPoints: { engine: 'src/engine/main.ts' }, plugins: [lazyBundles] },
  cli: { ...node, entryPoints: { cli: 'src/cli/main.ts' }, plugins: [lazyBundles] },
  // One CommonJS file serves `import` too, so that there is one InputError class. It starts engine.js.
  index: { ...node, entryPoints: { index: 'src/index.ts' }, plugins: [privateZod] },
  // The algebra package reports a malformed formula on the console, which belongs to our own output.
  algebra: {
    ...node,
    entryPoints: { algebra: 'src/evaluation/grading/math/algebra.ts' },
    drop: ['console'],
  },
  libraries: { ...node, entryPoints: { libraries: 'src/evaluation/data-set/libraries.ts' } },
  webview: { ...common, target: 'es2022', entryPoints: { webview: 'webview/main.tsx' } },
};

/** The bundles that hold other people's code in the npm package, which always has package.json's `main` too. */
const PACKED = ['index.js', 'engine.js', 'cli.js', 'algebra.js', 'libraries.js', 'extension.js'];

/** Arguments name the bundles to build. With none, all are built, and then the rest of the npm package. */
async function main(names: string[]): Promise<void> {
  if (names.length > 0) return void (await Promise.all(names.map((name) => build(bundles[name]))));
  await Promise.all([
    ...Object.values(bundles).map((options) => build(options)),
    import('./packaging/declarations').then(({ writeDeclarations }) => writeDeclarations('dist/types')),
  ]);
  await writeFile('dist/ThirdPartyNotices.txt', await thirdPartyNotices(resolve('dist'), PACKED));
}

main(process.argv.slice(2)).catch((error: Partial<BuildFailure>) => {
  // esbuild has printed its own errors.
  if (!error.errors) console.error(messageOf(error));
  process.exit(1);
});
