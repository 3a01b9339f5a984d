// npm run package [-- --target NAME | --all] [--out FOLDER]
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { name, version } from '../package.json';
import { messageOf } from '../src/common/errors';
import { formatBytes } from '../src/common/limits';
import { buildVsix, TARGETS, THIS_TARGET } from './packaging/vsix';

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      target: { type: 'string', multiple: true, default: [THIS_TARGET] },
      all: { type: 'boolean' },
      out: { type: 'string', default: '.' },
    },
  });
  for (const target of values.all ? TARGETS : values.target) {
    const path = resolve(values.out, `${name}-${target}-${version}.vsix`);
    await buildVsix(target, path);
    console.log(`${path} (${formatBytes(statSync(path).size)})`);
  }
  console.log('Install with: code --install-extension FILE');
}

main().catch((error) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
