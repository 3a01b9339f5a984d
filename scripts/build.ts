import { build, type BuildOptions, type Plugin } from 'esbuild';

const common: BuildOptions = { bundle: true, minify: true, keepNames: true, sourcemap: true, outdir: 'dist' };
const node: BuildOptions = {
  ...common,
  platform: 'node',
  target: 'node20',
  external: ['vscode', 'onnxruntime-node'],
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
  // The library reports a malformed formula on the console, which belongs to our own output.
  algebra: {
    ...node,
    entryPoints: { algebra: 'src/grading/math/algebra.ts' },
    drop: ['console'],
  },
  libraries: { ...node, entryPoints: { libraries: 'src/files/data-set/libraries.ts' } },
  webview: { ...common, target: 'es2022', entryPoints: { webview: 'webview/main.tsx' } },
};

// Arguments name the bundles to build; with none, all are built.
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(bundles);
Promise.all(names.map((name) => build(bundles[name]))).catch(() => process.exit(1));
