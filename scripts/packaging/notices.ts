import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';

interface Manifest {
  name: string;
  version: string;
  license?: string;
  homepage?: string;
  repository?: string | { url: string };
}

const RUNTIME_NOTICE = `The native libraries in onnxruntime-node are ONNX Runtime, copyright Microsoft Corporation.
Their own third-party notices: https://github.com/microsoft/onnxruntime/blob/main/ThirdPartyNotices.txt
On Windows they come with DirectML and the DirectX Shader Compiler, under Microsoft's terms for those.`;

/** The licence of every package that the bundles' source maps name, and of the runtime's, if it is shipped whole. */
export async function thirdPartyNotices(
  dist: string,
  bundles: readonly string[],
  shipped: readonly string[] = [],
): Promise<string> {
  const folders = new Set(shipped);
  for (const name of bundles) {
    const { sources } = JSON.parse(await readFile(join(dist, `${name}.map`), 'utf8')) as {
      sources: string[];
    };
    for (const source of sources) {
      // A package that is itself a bundle names the packages inside it, which may be installed elsewhere.
      for (const { 0: tail, index } of source.matchAll(/node_modules\/(?:@[^/]+\/)?[^/]+/g)) {
        const places = [resolve(dist, source.slice(0, index), tail), resolve(dist, '..', tail)];
        const folder = places.find((place) => existsSync(join(place, 'package.json')));
        if (folder) folders.add(folder);
      }
    }
  }
  const notices = (await Promise.all([...folders].map(noticeOf))).sort();
  const runtime = shipped.length > 0 ? [RUNTIME_NOTICE] : [];
  return ['Decode Lens includes the software below.', ...runtime, ...notices].join(
    `\n\n${'-'.repeat(80)}\n\n`,
  );
}

async function noticeOf(folder: string): Promise<string> {
  const manifest = JSON.parse(await readFile(join(folder, 'package.json'), 'utf8')) as Manifest;
  const { name, version, license = 'see below', homepage, repository } = manifest;
  const address = homepage ?? (typeof repository === 'string' ? repository : repository?.url);
  const files = (await readdir(folder)).filter((file) =>
    /^(licen[cs]e|notice|third-?party-?notices)/i.test(file),
  );
  const texts = await Promise.all(files.map((file) => readFile(join(folder, file), 'utf8')));
  return [`${name} ${version} (${license})\n${address ?? ''}`, ...texts]
    .map((text) => text.trim())
    .join('\n\n');
}
