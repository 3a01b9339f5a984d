import { build, type BuildOptions, type Plugin } from 'esbuild';

const common: BuildOptions = { bundle: true, minify: true, keepNames: true, sourcemap: true, outdir: 'dist' };
const node: BuildOptions = {
  ...common,
  platform: 'node',
  target: 'node20',
  external: ['vscode', 'onnxruntime-node'],
};

/** The algebra library is larger than all the rest, so only a run that meets a formula loads it. */
const lazyAlgebra: Plugin = {
  name: 'lazy-algebra',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\.\/algebra$/ }, () => ({ path: './algebra.js', external: true })),
};

const bundles: Record<string, BuildOptions> = {
  // Two files, so that activation does not even parse what loads on first use.
  extension: {
    ...node,
    entryPoints: { extension: 'src/extension/main.ts', start: 'src/extension/start.ts' },
    external: [...node.external!, './start'],
    supported: { 'dynamic-import': false },
  },
  engine: { ...node, entryPoints: { engine: 'src/engine/main.ts' }, plugins: [lazyAlgebra] },
  cli: { ...node, entryPoints: { cli: 'src/cli/main.ts' }, plugins: [lazyAlgebra] },
  // The library reports a malformed formula on the console, which belongs to our own output.
  algebra: {
    ...node,
    entryPoints: { algebra: 'src/grading/math/algebra.ts' },
    sourcemap: false,
    drop: ['console'],
  },
  webview: { ...common, target: 'es2022', entryPoints: { webview: 'webview/main.tsx' } },
};

// Arguments name the bundles to build; with none, all are built.
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(bundles);
Promise.all(names.map((name) => build(bundles[name]))).catch(() => process.exit(1));
