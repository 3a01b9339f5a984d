// What a decoding step costs on gpt2 at fp32, as its context, its branches and its strategy vary.
import { decode } from '../../../src/decoding/decode';
import { extend, lineageOf, prefixesOf } from '../../../src/decoding/prefix';
import { createStrategy } from '../../../src/decoding/strategy';
import { openModel } from '../../support/models';
import { GPT2 } from '../../support/needs';
import { inTurns, median, milliseconds, report } from '../report';
import { textOf } from '../subject';

const SEEDS = { seed: 0, row: 0, sample: 0 };

export async function openStepper(id = GPT2) {
  const pair = await openModel(id);
  const prefixes = prefixesOf(pair.tokenizer.encode(textOf(pair.tokenizer, 900)).map(({ id }) => id));
  let unused = 1000;
  /** A text of this many tokens whose last is new, so that no step after it is found in the cache. */
  const fresh = (tokens) => extend(prefixes[tokens - 2], unused++);

  /** Milliseconds a step, the first left out. */
  async function step(strategy, { context = 64, lens = true, branches = 1, steps = 3 } = {}) {
    const times = [];
    const write = (_, sample) => {
      const onToken = () => sample === 0 && times.push(performance.now());
      return decode(strategy, {
        prefix: fresh(context),
        maxTokens: steps + 1,
        lens,
        ...SEEDS,
        sample,
        onToken,
      });
    };
    await Promise.all(Array.from({ length: branches }, write));
    return median(times.slice(1).map((time, at) => time - times[at]));
  }
  return { pair, prefixes, fresh, step };
}

export async function run() {
  const { pair, fresh, step } = await openStepper();
  const greedy = await createStrategy('greedy', pair);
  const times = await inTurns(31, {
    off: () => step(greedy, { lens: false }),
    on: () => step(greedy),
    far: () => step(greedy, { context: 900 }),
    eight: () => step(greedy, { branches: 8 }),
    eightOff: () => step(greedy, { branches: 8, lens: false }),
  });
  report('A step, lens off', times.off, 'ms');
  report('A step, lens on every layer', times.on, 'ms');
  report('Lens on against off', times.on / times.off, '×', { atMost: 1.3 });
  report('900 tokens of context against 64', times.far / times.on, '×', { atMost: 1.3 });
  report('Eight branches against one', times.eight / times.on, '×', { atMost: 3 });
  report('Eight branches against one, lens off', times.eightOff / times.off, '×');

  const written = await decode(greedy, { prefix: fresh(480), maxTokens: 60, ...SEEDS });
  const ids = lineageOf(written.prefix).map(({ token }) => token);
  const sampling = await createStrategy('top-p:0.9', pair);
  const { first } = await inTurns(9, {
    first: () =>
      milliseconds(() =>
        decode(sampling, { prefix: prefixesOf(ids.slice(0, 500)).at(-1), maxTokens: 1, ...SEEDS }),
      ),
  });
  report('First token of a re-decode at position 500', first / times.on, 'steps', { atMost: 3 });
  await pair.model.dispose();
}
