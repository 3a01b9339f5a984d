// What the lens costs a text whose layers follow it, and how soon a selected token has them.
import { SMALL_CHAT_MODEL } from '../../../src/common/settings';
import { Runner } from '../../../src/engine/runner';
import { ViewedTokens } from '../../../src/engine/viewed-tokens';
import { median, report } from '../report';
import { choice, PRECISIONS, PROMPT, textOf, withEngine } from '../subject';

const model = choice(PRECISIONS.at(-1), SMALL_CHAT_MODEL.id);
const TOKENS = 128;
const ROUNDS = 5;

/** Each call has a prompt of its own, so that none finds its text in the KV cache. */
let calls = 0;
const generation = (more = {}) => ({
  ...{
    model,
    prompt: `${++calls}. ${PROMPT}`,
    strategy: 'bias:"#2",ban=true+top-k:20',
    seed: 0,
    maxTokens: TOKENS,
  },
  ...more,
});

async function speeds(engine, request, inView?: ViewedTokens) {
  let [text, first] = [0, 0];
  const onEvent = ({ event }) => {
    if (event?.type === 'tokens') first ||= performance.now();
    if (event?.type === 'finish') text = event.outcome.tokensPerSecond;
  };
  await engine.run('generate', generation(request), { onEvent, inView });
  return { text, whole: (1000 * (TOKENS - 1)) / (performance.now() - first) };
}

async function selectionWaits(engine): Promise<number[]> {
  const inView = new ViewedTokens();
  const stop = new AbortController();
  const waits = [];
  let asked: { position: number; at: number };
  const onEvent = ({ event }) => {
    if (event?.type === 'finish') stop.abort();
    if (event?.type !== 'tokens') return;
    if (event.index === asked?.position) waits.push(performance.now() - asked.at);
    if (event.tokens[0].layers || event.index % 16 !== 0) return;
    asked = { position: event.index, at: performance.now() };
    inView.set({ selected: [{ run: 'r1', start: event.index, end: event.index + 1 }], visible: [] });
  };
  await engine.run('generate', generation(), { onEvent, inView, signal: stop.signal });
  return waits;
}

/** The model's answer to its first query stands for all, which leaves only the engine's own work. */
async function workAboveTheModel() {
  const runner = new Runner();
  const tokenizer = await runner['models'].use({ model }, {}, async (open) => {
    const { predict } = open.model;
    const answers = new Map();
    open.model.predict = (query) => {
      const { length } = query.lensRequests;
      const prefix = { ...query.prefix, parent: null, position: 0, token: 504 };
      return answers.get(length) ?? answers.set(length, predict({ ...query, prefix })).get(length);
    };
    return open.tokenizer;
  });
  const perToken = async (length: number) => {
    const stop = new AbortController();
    let speed: number;
    const onEvent = ({ event }) =>
      event?.type === 'finish' && ((speed = event.outcome.tokensPerSecond), stop.abort());
    const request = generation({
      prompt: textOf(tokenizer, length),
      strategy: 'greedy',
      stop: ['\0'],
      maxTokens: 1000,
    });
    await runner.run('generate', request, { onEvent, signal: stop.signal, inView: new ViewedTokens() });
    return 1000 / speed;
  };
  const rounds = [];
  for (let round = 0; round < 9; round++) rounds.push([await perToken(100), await perToken(7000)]);
  report(
    "The engine's work for a token, without the model's, after 100 tokens",
    median(rounds.map(([a]) => a)),
    'ms',
  );
  report('After 7,000 tokens, against that', median(rounds.map(([a, b]) => b / a)), '×', { atMost: 1.2 });
  await runner.run('unloadModel', null);
}

export async function run() {
  await withEngine(async (engine) => {
    await speeds(engine, { maxTokens: 16 });
    const rounds = [];
    for (let round = 0; round < ROUNDS; round++) {
      rounds.push({
        off: await speeds(engine, { layers: 'final' }),
        later: await speeds(engine, {}, new ViewedTokens()),
        atOnce: await speeds(engine, { layersAtOnce: true }),
      });
    }
    const over = (figure) => median(rounds.map(figure));
    report(
      `SmolLM2 at ${model.precision}, lens off`,
      over(({ off }) => off.text),
      'tok/s',
    );
    report(
      'Text first, against that',
      over(({ off, later }) => later.text / off.text),
      '×',
      { atLeast: 0.9 },
    );
    report(
      'With the lens at each token, against that',
      over(({ off, atOnce }) => atOnce.text / off.text),
      '×',
    );
    report(
      'To the last layer: text first against each token',
      over(({ later, atOnce }) => later.whole / atOnce.whole),
      '×',
    );
    report(
      "A selected token's layers, while the text is written",
      median(await selectionWaits(engine)),
      'ms',
    );
  });
  await workAboveTheModel();
}
