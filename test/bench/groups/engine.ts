// The engine's memory, and how soon it stops.
import { setTimeout as sleep } from 'node:timers/promises';
import { measureText } from '../../../src/decoding/measure';
import { prefixesOf } from '../../../src/decoding/prefix';
import { openModel } from '../../support/models';
import { GPT2 } from '../../support/needs';
import { median, milliseconds, report } from '../report';
import { choice, peakMegabytes, PROMPT, textOf, withEngine } from '../subject';

const generation = (maxTokens, seed = 0, model = choice()) => ({
  model,
  prompt: PROMPT,
  strategy: 'top-p:0.9',
  seed,
  maxTokens,
});

async function stopping(engine) {
  const steps = [];
  const waits = [];
  for (let seed = 1; seed <= 15; seed++) {
    const stop = new AbortController();
    const times = [];
    const onEvent = ({ event }) => event?.type === 'tokens' && times.push(performance.now());
    const running = engine.run('generate', generation(900, seed), { signal: stop.signal, onEvent });
    await sleep(200 + 3 * seed);
    steps.push(...times.slice(1).map((time, at) => time - times[at]));
    waits.push(await milliseconds(() => (stop.abort(), running)));
  }
  report('Stop, from the request to the end of the job, median', median(waits), 'ms');
  report('Stop, median, in steps (two model calls each)', median(waits) / median(steps), 'steps', {
    atMost: 1,
  });
  report('Stop, slowest of 15', Math.max(...waits), 'ms');
}

/** Reads a long text and keeps no trace. Each length fills the context, so both hold a full cache. */
async function lensMemory() {
  const pair = await openModel(GPT2);
  const peakAfter = async (tokens) => {
    const ids = pair.tokenizer.encode(textOf(pair.tokenizer, tokens)).map(({ id }) => id);
    for await (const chunk of measureText(pair, prefixesOf(ids).at(-1))) void chunk;
    return peakMegabytes(process.pid);
  };
  const [short, long] = [await peakAfter(2048), await peakAfter(20_480)];
  report('Peak memory of the lens over 2,048 tokens', short, 'MB');
  report('The same over 20,480 tokens', long, 'MB');
  report('At ten times the text', long / short, '×', { atMost: 1.1 });
  await pair.model.dispose();
}

export async function run() {
  await withEngine(async (engine) => {
    await engine.run('generate', generation(128));
    report('Peak memory of the engine, 128 tokens of gpt2 at fp32', peakMegabytes(engine.pid), 'MB', {
      atMost: 1200,
    });
    await stopping(engine);
  });
  await lensMemory();
}
