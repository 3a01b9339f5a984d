// Peak memory at `stored`, against the size of the file. Linux only.
// BENCH_TYPES chooses among the types, as in BENCH_TYPES=Q4_K_M,Q8_0. BENCH_FIRST_LOAD=1 skips the second load.
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeRandomGguf } from '../../support/random-gguf';
import { report } from '../report';
import { peakMegabytes, PROMPT, timeGeneration, withEngine } from '../subject';

/** Llama 3.2 1B's, but for the number of layers. */
const SHAPE = { hidden: 2048, inner: 8192, heads: 32, keyValueHeads: 8, vocabulary: 128256 };

/** The layers make each file just over 1 GB, the hardest size. The heads have the types that llama-quantize gives. */
const FILES = {
  Q4_K_M: { layers: 22 },
  Q4_0: { layers: 24, head: 'Q6_K' },
  Q8_0: { layers: 12 },
  Q5_K_M: { layers: 19 },
  IQ4_XS: { layers: 25, head: 'Q6_K' },
  MXFP4: { layers: 23, head: 'Q8_0' },
  F16: { layers: 4 },
  BF16: { layers: 4 },
};

async function measure(id: string, name: string) {
  await withEngine(async (engine) => {
    const model = { id, device: 'cpu', precision: 'stored' };
    const { speed } = await timeGeneration(engine, { model, prompt: PROMPT, maxTokens: 8 });
    // So few tokens leave the KV cache at a few megabytes, which are counted in.
    report(`${name}: peak memory`, (1e6 * peakMegabytes(engine.pid)) / statSync(id).size, '× the file', {
      atMost: 1.5,
    });
    report(`${name}: generation with the lens on`, speed, 'tokens/s');
  });
}

export async function run() {
  for (const type of process.env.BENCH_TYPES?.split(',') ?? Object.keys(FILES)) {
    const folder = (process.env.DECODE_LENS_CACHE = mkdtempSync(join(tmpdir(), 'stored-')));
    const path = join(folder, 'model.gguf');
    try {
      writeRandomGguf(path, { ...SHAPE, layers: FILES[type].layers }, type, FILES[type].head);
      report(`${type}: the file`, statSync(path).size / 1e9, 'GB', { atLeast: 1 });
      await measure(path, `${type}, first load`);
      if (!process.env.BENCH_FIRST_LOAD) await measure(path, `${type}, second load`);
    } finally {
      rmSync(folder, { recursive: true });
    }
  }
}
