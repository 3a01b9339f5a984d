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

/** Reads texts and keeps no trace. Other texts fill the cache first, so that it cannot grow. */
async function lensMemory() {
  const pair = await openModel(GPT2);
  for (let first = 0; first < 4; first++) {
    const ids = Array.from({ length: pair.model.context }, (_, at) => first + at);
    await pair.model.predict({ prefix: prefixesOf(ids).at(-1), lensRequests: [] });
  }
  const peakAfter = async (tokens) => {
    const ids = pair.tokenizer.encode(textOf(pair.tokenizer, tokens)).map(({ id }) => id);
    for await (const chunk of measureText(pair, prefixesOf(ids).at(-1))) void chunk;
    return peakMegabytes(process.pid);
  };
  const [short, long] = [await peakAfter(300), await peakAfter(3000)];
  report('Peak memory of the lens over 300 tokens', short, 'MB');
  report('The same over 3,000 tokens', long, 'MB');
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
