// How soon a follow-up's first token comes after a short and a long conversation, and where that time goes.
import { setTimeout as sleep } from 'node:timers/promises';
import { SMALL_CHAT_MODEL } from '../../../src/common/settings';
import { planMeasuring } from '../../../src/engine/measure-plan';
import { Runner } from '../../../src/engine/runner';
import { ViewedTokens } from '../../../src/engine/viewed-tokens';
import { resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { loadTokenizer } from '../../../src/model/tokenizer/load';
import { conversationOf } from '../../../src/trace/conversation';
import { applyEvent, emptyTrace } from '../../../src/trace/events';
import { givenToken, tokensOf } from '../../../src/trace/runs';
import { median, report } from '../report';
import { choice, PRECISIONS, textOf, withEngine } from '../subject';

const WRITING = { strategy: 'greedy', seed: 0, maxTokens: 8 };
const LENGTHS = [200, 2000];
const TURN_TOKENS = 80;
/** Each round asks something else, so that no question is in the KV cache. */
const OPENINGS = ['Now', 'Please', 'Next', 'Then', 'Finally', 'Also', 'Again', 'Here', 'First', 'So', 'Well'];

function conversationWith(tokenizer, length: number) {
  const turns = 2 * Math.round(length / (2 * (TURN_TOKENS + 5))) - 1;
  const pieces = tokenizer.encode(textOf(tokenizer, length - 45 - 5 * turns)).map(({ text }) => text);
  const share = Math.ceil(pieces.length / turns);
  const messages = Array.from({ length: turns }, (_, turn) => ({
    role: turn % 2 ? 'assistant' : 'user',
    content: pieces.slice(turn * share, (turn + 1) * share).join(''),
  }));
  return { messages };
}

/** Runs a job as the extension does, and stops it at the first event that `isEnough` accepts. */
async function until(engine, name, request, isEnough) {
  const stop = new AbortController();
  const onEvent = ({ type, event }) =>
    type === 'trace' && !stop.signal.aborted && isEnough(event) && stop.abort();
  await engine.run(name, request, { signal: stop.signal, onEvent, inView: new ViewedTokens() });
}

async function converse(engine, model, prompt) {
  let trace;
  await until(engine, 'generate', { ...WRITING, model, prompt }, (event) => {
    applyEvent((trace ??= emptyTrace(event.model)), event);
    return event.type === 'finish';
  });
  return trace;
}

/** In milliseconds, from before the host makes its request. `onToken` is called at that token. */
async function firstToken(engine, model, trace, opening: string, onToken = () => {}) {
  const started = performance.now();
  let time: number;
  await engine.run('loadModel', { model });
  const [parent] = trace.runs;
  const asked = { role: 'user', content: `${opening} say that again in one sentence.` };
  const prompt = { messages: [...conversationOf(trace, parent).messages, asked] };
  const tokens = tokensOf(trace, parent).map(givenToken);
  const branch = { id: 'r2', parent: parent.id, tokens, tracedModel: trace.model };
  await until(engine, 'generate', { ...WRITING, model, prompt, branch }, (event) => {
    if (event.type !== 'tokens' || event.tokens[0].origin !== 'generated') return false;
    time = performance.now() - started;
    onToken();
    return true;
  });
  return time;
}

async function whileMeasuring(engine, model, trace, opening: string) {
  const stop = new AbortController();
  const [plan] = planMeasuring(trace, trace.runs);
  const measuring = engine.run(
    'measure',
    { model, ...plan },
    { signal: stop.signal, inView: new ViewedTokens() },
  );
  await sleep(150 + 50 * Math.random());
  const [time] = await Promise.all([
    firstToken(engine, model, trace, opening, () => stop.abort()),
    measuring,
  ]);
  return time;
}

async function throughEngines(engines, model, prompts) {
  const traces = [];
  for (const [at, engine] of engines.entries()) traces.push(await converse(engine, model, prompts[at]));
  const [short, long] = traces.map(({ runs }) => runs[0].tokens.length.toLocaleString('en'));
  const rounds: number[][] = [];
  for (const opening of OPENINGS) {
    const round = [];
    for (const [at, engine] of engines.entries())
      round.push(await firstToken(engine, model, traces[at], opening));
    rounds.push([...round, await whileMeasuring(engines[1], model, traces[1], opening.toUpperCase())]);
  }
  const over = (figure: (round: number[]) => number) => median(rounds.map(figure));
  report(
    `First token of a follow-up after ${short} tokens, ${model.precision}`,
    over(([time]) => time),
    'ms',
  );
  report(
    `The same after ${long} tokens`,
    over(([, time]) => time),
    'ms',
  );
  report(
    'The long conversation against the short',
    over(([a, b]) => b / a),
    '×',
    { atMost: 1.5 },
  );
  report(
    "After the long one, while that one's layers are being measured",
    over(([, , time]) => time),
    'ms',
  );
}

/** In this process, where the model and the tokenizer can be timed by themselves. */
async function profile(model, prompts) {
  const runner = new Runner();
  const spent = { model: 0, tokenizer: 0 };
  await runner['models'].use({ model }, {}, async (open) => {
    const [predict, encodeChat] = [open.model.predict, open.tokenizer.encodeChat];
    open.model.predict = async (query, signal) => {
      const started = performance.now();
      return predict(query, signal).finally(() => (spent.model += performance.now() - started));
    };
    open.tokenizer.encodeChat = (conversation, options) => {
      const started = performance.now();
      const encoded = encodeChat(conversation, options);
      spent.tokenizer += performance.now() - started;
      return encoded;
    };
  });
  for (const [at, prompt] of prompts.entries()) {
    const trace = await converse(runner, model, prompt);
    const rounds = [];
    for (const opening of OPENINGS) {
      let parts;
      Object.assign(spent, { model: 0, tokenizer: 0 });
      const time = await firstToken(runner, model, trace, opening, () => (parts = { ...spent }));
      rounds.push({
        ...parts,
        rest: time - parts.model - parts.tokenizer,
        share: (100 * parts.model) / time,
      });
    }
    const of = (part: string) => median(rounds.map((round) => round[part]));
    report(`In one process, after about ${LENGTHS[at]} tokens: the model's passes`, of('model'), 'ms');
    report('  as a share', of('share'), '%');
    report('  the chat template and the tokenizer', of('tokenizer'), 'ms');
    report('  all else', of('rest'), 'ms');
  }
  await runner.run('unloadModel', null);
}

export async function run() {
  const tokenizer = await loadTokenizer(await resolveCheckpoint(SMALL_CHAT_MODEL.id));
  const prompts = LENGTHS.map((length) => conversationWith(tokenizer, length));
  for (const precision of PRECISIONS) {
    const model = choice(precision, SMALL_CHAT_MODEL.id);
    // An engine for each, as each would be a user's only conversation.
    await withEngine((one) => withEngine((other) => throughEngines([one, other], model, prompts)));
    await profile(model, prompts);
  }
}
