// The rules of docs/architecture.md that the lint cannot hold, because they span files.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { buildSync } from 'esbuild';

const sources = new Map(
  ['src', 'webview']
    .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => join(root, name)))
    .filter((path) => /(?<!\.d)\.tsx?$/.test(path))
    .map((path) => [path, readFileSync(path, 'utf8')]),
);
const matches = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

/** Imports of types and late imports count too. */
function importsOf(files, path) {
  return matches(files.get(path), /(?:from |import\(|import )'(\.[^']*)'/g)
    .map((name) => join(dirname(path), name))
    .flatMap((stem) => [`${stem}.ts`, `${stem}.tsx`, join(stem, 'index.ts')])
    .filter((candidate) => files.has(candidate));
}

function circlesIn(files) {
  const [circles, done] = [[], new Set()];
  const visit = (path, trail) => {
    if (trail.includes(path)) circles.push(trail.slice(trail.indexOf(path)));
    else if (!done.has(path)) for (const next of importsOf(files, path)) visit(next, [...trail, path]);
    done.add(path);
  };
  for (const path of files.keys()) visit(path, []);
  return circles;
}

function namesDeclaredTwice(files) {
  const declaration = /^export (?:async |abstract )?(?:function\*?|const|let|class|interface|type) (\w+)/gm;
  const names = [...files.values()].flatMap((text) => [...new Set(matches(text, declaration))]);
  return names.filter((name, index) => names.indexOf(name) !== index);
}

test('no file imports itself through others', () => {
  assert.deepEqual(circlesIn(sources), []);
});

test('an exported name is declared in one file', () => {
  assert.deepEqual(namesDeclaredTwice(sources), []);
});

test('both checks find a planted fault', () => {
  const planted = "import type { Trace } from '../formats/trace-file';\nexport interface Span {}";
  const files = new Map(sources).set(join('src', 'common', 'errors.ts'), planted);
  assert.ok(circlesIn(files).length > 0);
  assert.ok(namesDeclaredTwice(files).includes('Span'));
});

function packagesIn(entry) {
  const options = { bundle: true, write: false, metafile: true, outdir: 'out', platform: 'node' } as const;
  const { inputs } = buildSync({
    ...options,
    entryPoints: [entry],
    external: ['vscode', './start'],
  }).metafile;
  return [...new Set(matches(Object.keys(inputs).join('\n'), /node_modules\/([^/]+)/g))];
}

test('activation loads no package, and the webview no schema', () => {
  assert.deepEqual(packagesIn('src/extension/main.ts'), []);
  const bundled = packagesIn('webview/main.tsx');
  assert.deepEqual([bundled.includes('preact'), bundled.includes('zod')], [true, false]);
});
