// What a vocabulary of Gemma 4's size costs: in loading the tokenizer, and in listing many files.
import { linkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { listLocalModels } from '../../../src/model/checkpoint/resolve';
import { ggufTokenizer } from '../../../src/model/gguf/tokenizer';
import { loadTokenizer } from '../../../src/model/tokenizer/load';
import { ggufBytes } from '../../support/installed-ggufs';
import { NO_OTHER_PROGRAMS } from '../../support/mock-hub';
import { scratchFile, scratchFolder } from '../../support/scratch';
import { inTurns, milliseconds, report } from '../report';

const [TOKENS, MERGES, FILES] = [262_144, 514_906, 48];

/** A tiny model's file with a long list of strings as its first key. Its length keeps the tensors aligned. */
function withLongHeader(): Buffer {
  const count = (value: number) => Buffer.from(BigUint64Array.of(BigInt(value)).buffer);
  const text = (value: string) => Buffer.concat([count(value.length), Buffer.from(value)]);
  const [key, length] = [text('tokenizer.filler'.padEnd(40, '_')), 8 * Math.ceil((TOKENS + MERGES) / 8)];
  const listOfStrings = Buffer.from(Uint32Array.of(9, 8).buffer);
  const items = Buffer.alloc(20 * length, text('twelve bytes'));
  const file = ggufBytes('qwen3');
  const keys = count(file.readUInt32LE(16) + 1);
  return Buffer.concat([
    file.subarray(0, 16),
    keys,
    key,
    listOfStrings,
    count(length),
    items,
    file.subarray(24),
  ]);
}

export async function run() {
  const tokens = Array.from({ length: TOKENS }, (_, id) => `▁${id.toString(36)}`);
  const metadata = {
    'tokenizer.ggml.model': 'gemma4',
    'tokenizer.ggml.tokens': tokens,
    'tokenizer.ggml.merges': Array.from(
      { length: MERGES },
      (_, rank) => `${tokens[rank % TOKENS]} ${rank % 7}`,
    ),
    'tokenizer.ggml.bos_token_id': 2,
  };
  const reader = { readTokenizer: async () => ggufTokenizer(metadata) } as never;
  const { load } = await inTurns(3, {
    load: () => milliseconds(() => loadTokenizer({ id: 'large', reader })),
  });
  report(`A tokenizer of ${TOKENS} tokens`, load, 'ms');

  const [folder, file] = [scratchFolder(), scratchFile('large.gguf', withLongHeader())];
  for (let index = 0; index < FILES; index++) linkSync(file, join(folder, `${index}.gguf`));
  const own = { LLAMA_CACHE: folder, HF_HUB_CACHE: scratchFolder(), DECODE_LENS_CACHE: scratchFolder() };
  Object.assign(process.env, NO_OTHER_PROGRAMS, own);
  // Nothing is remembered of a file that was written a moment ago.
  await sleep(2100);
  const list = async () => {
    const found = (await listLocalModels()).filter(({ source }) => source).length;
    if (found !== FILES) throw new Error(`${found} of ${FILES} files were listed.`);
  };
  report(`Listing ${FILES} such files, the first time`, await milliseconds(list), 'ms');
  report('And again', await milliseconds(list), 'ms');
}
