import { execFile } from 'node:child_process';
import { cp, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { thirdPartyNotices } from './notices';

export const TARGETS = ['linux-x64', 'linux-arm64', 'win32-x64', 'win32-arm64', 'darwin-arm64'];
export const THIS_TARGET = `${process.platform}-${process.arch}`;
export const ROOT = resolve(__dirname, '..', '..');

const VSCE = join(ROOT, 'node_modules', '@vscode', 'vsce', 'vsce');
const BUNDLES = [
  'extension.js',
  'start.js',
  'engine.js',
  'algebra.js',
  'libraries.js',
  'webview.js',
  'webview.css',
];
const OWN_FILES = [...BUNDLES.map((name) => `dist/${name}`), 'media', 'schemas', 'LICENSE'];
const RUNTIME = ['onnxruntime-node', 'onnxruntime-common'];

/** Packs what `npm run build` made, with one platform's runtime. */
export async function buildVsix(target: string, packagePath: string): Promise<void> {
  if (!TARGETS.includes(target)) {
    throw new Error(`ONNX Runtime has no build for ${target}. The targets are: ${TARGETS.join(', ')}.`);
  }
  const stage = await mkdtemp(join(tmpdir(), 'decode-lens-vsix-'));
  const copy = (from: string, to = from): Promise<void> =>
    cp(join(ROOT, from), join(stage, to), {
      recursive: true,
      filter: (path) => !/\.(map|d\.ts)$/.test(path) || path.includes('templates'),
    });
  try {
    for (const path of OWN_FILES) await copy(path);
    const runtime = [
      ...RUNTIME.flatMap((name) => [`${name}/package.json`, `${name}/dist`]),
      `onnxruntime-node/bin/napi-v6/${target.replace('-', '/')}`,
    ];
    // Beside the engine, where Node finds it and vsce does not ask npm about it.
    for (const path of runtime) await copy(`node_modules/${path}`, `dist/node_modules/${path}`);

    const shipped = RUNTIME.map((name) => join(ROOT, 'node_modules', name));
    await writeFile(
      join(stage, 'ThirdPartyNotices.txt'),
      await thirdPartyNotices(join(ROOT, 'dist'), BUNDLES, shipped),
    );
    await writeFile(join(stage, 'package.json'), await manifest());
    await writeFile(join(stage, 'README.md'), await readme());
    await writeFile(join(stage, '.vscodeignore'), '.vscodeignore\n');
    await mkdir(dirname(packagePath), { recursive: true });
    // In a process of its own, so that its long report shows only if it fails.
    const flags = [
      '--target',
      target,
      '--out',
      packagePath,
      '--no-dependencies',
      '--allow-missing-repository',
    ];
    await promisify(execFile)(process.execPath, [VSCE, 'package', ...flags], { cwd: stage });
  } finally {
    await rm(stage, { recursive: true, force: true });
  }
}

/** Without what only npm reads. */
async function manifest(): Promise<string> {
  const fields = JSON.parse(await readFile(join(ROOT, 'package.json'), 'utf8')) as Record<string, unknown>;
  for (const key of ['bin', 'exports', 'types', 'scripts', 'dependencies', 'devDependencies'])
    delete fields[key];
  return JSON.stringify(fields, null, 2);
}

/** vsce turns relative links into addresses in the manifest's repository. Without one they would be dead. */
async function readme(): Promise<string> {
  const text = await readFile(join(ROOT, 'README.md'), 'utf8');
  if ('repository' in JSON.parse(await manifest())) return text;
  return text
    .replace(/!\[[^\]]*\]\((?!https:)[^)]*\)\n*/g, '')
    .replace(/\[([^\]]*)\]\((?!https:)[^)]*\)/g, '$1');
}
