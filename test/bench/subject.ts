// What the benchmark runs on.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_MODEL } from '../../src/common/settings';
import { EngineClient } from '../../src/engine/client';
import { readFixture } from '../support/lens';
import { GPT2 } from '../support/needs';

export const ROOT = join(__dirname, '..', '..');
/** Of the long runs against peers. */
export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);
/** For the groups on the editor and on conversations. */
export const PRECISIONS = process.env.BENCH_PRECISIONS?.split(',') ?? [DEFAULT_MODEL.precision, 'int8'];
export const PROMPT = 'In a surprising result, researchers found that';

/** A model-written story and the MIT licence, over and over. */
export function textOf(tokenizer, tokens: number): string {
  const story = readFixture('lens', 'gpt2.json').texts.at(-1).text;
  const round = `${story}\n\n${readFileSync(join(ROOT, 'LICENSE'), 'utf8')}\n`;
  const pieces = tokenizer.encode(round.repeat(Math.ceil(tokens / 400)));
  return pieces
    .slice(0, tokens)
    .map(({ text }) => text)
    .join('');
}

export const choice = (precision = 'fp32', id = GPT2) => ({ id, device: 'auto', precision });

/** The built engine in a process of its own, as the extension runs it. */
export async function withEngine(work) {
  const engine = new EngineClient({ enginePath: join(ROOT, 'dist', 'engine.js') });
  try {
    return await work(engine);
  } finally {
    void engine.dispose();
  }
}

/**
 * Generates greedily. `first` is the time of the first token, and `speed` is in tokens a second from then until the
 * last has all its layers. `textSpeed` is the engine's own figure for the text.
 */
export async function timeGeneration(engine, request) {
  const [promptIds, ids] = [[], []];
  let first, measured, textSpeed;
  const onEvent = ({ event }) => {
    if (event?.type === 'run') promptIds.push(...event.run.tokens.map(({ id }) => id));
    if (event?.type === 'finish') textSpeed = event.outcome.tokensPerSecond;
    if (event?.type !== 'tokens' || event.tokens.at(-1).origin !== 'generated') return;
    measured = performance.now();
    if (event.index < promptIds.length + ids.length) return;
    ids.push(...event.tokens.map(({ id }) => id));
    first ??= measured;
  };
  await engine.run('generate', { strategy: 'greedy', seed: 0, ...request }, { onEvent });
  return { promptIds, ids, first, textSpeed, speed: (1000 * (ids.length - 1)) / (measured - first) };
}

/** Linux only. */
export function peakMegabytes(pid: number): number {
  return Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1.024e-3;
}
