// SmolLM2 in the engine's process, and in llama.cpp as pip compiles it for this processor. Both get the same tokens.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { loadTokenizer } from '../../../src/model/tokenizer/load';
import { SMOLLM2 } from '../../support/needs';
import { median, medianRatio, report } from '../report';
import { choice, ROOT, ROUNDS, textOf, timeGeneration, withEngine } from '../subject';
import { installPython, PEERS, TOOLS } from '../tools';

/** Each with llama.cpp's nearest type, and the least that it should reach of llama.cpp's speed. */
const SUBJECTS = [
  { precision: 'fp32', type: 'F32', targets: { text: 0.8, lens: 0.5, prompt: 1 } },
  { precision: 'int8', type: 'Q8_0', targets: { text: 0.8, lens: 0.4, prompt: 1 } },
  { precision: 'int4', type: 'Q4_0', targets: { text: 0.8, prompt: 1 } },
  { precision: 'stored', type: 'Q4_0', targets: {} },
];
const [SHORT_PROMPT, LONG_PROMPT, NEW_TOKENS, WARM_UP] = [16, 512, 128, 32];
/** A round is short, and a shared machine's speed changes from one second to the next. */
const MORE_ROUNDS = 3;

function startLlama(python: string, file: string, type: string) {
  const child = spawn(python, [join(PEERS, 'llama_peer.py'), file, type, process.env.DECODE_LENS_THREADS], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    /** In tokens a second. */
    async speeds(prompt: number[], tokens: number[]) {
      child.stdin.write(`${JSON.stringify({ prompt, tokens })}\n`);
      const { value, done } = await answers.next();
      assert.ok(!done, 'llama.cpp failed');
      const seconds = JSON.parse(value);
      return { prompt: prompt.length / seconds.prompt, text: tokens.length / seconds.tokens };
    },
    stop: () => child.stdin.end(),
  };
}

/** Gives texts that each begin with another word, so that nothing of one is in the prefix cache. */
async function promptMaker() {
  const tokenizer = await loadTokenizer(await resolveCheckpoint(SMOLLM2));
  const pieces = tokenizer.encode(textOf(tokenizer, 2000)).map(({ text }) => text);
  const words = [...new Set(pieces.slice(0, -LONG_PROMPT).filter((text) => /^ \w/.test(text)))];
  let next = 0;
  return (length: number): string => {
    const start = pieces.indexOf(words[next++ % words.length]);
    return pieces.slice(start, start + length).join('');
  };
}

async function oneRound(engine, model, llama, promptOf) {
  /** A text that ends early is too short to time. */
  const write = async (layers) => {
    const request = { model, prompt: promptOf(SHORT_PROMPT), maxTokens: NEW_TOKENS, layers };
    const written = await timeGeneration(engine, request);
    return written.ids.length === NEW_TOKENS ? written : write(layers);
  };
  // A process that has been idle starts slowly. llama.cpp counts the better of two runs, and so is warm too.
  await timeGeneration(engine, {
    model,
    prompt: promptOf(SHORT_PROMPT),
    maxTokens: WARM_UP,
    layers: 'final',
  });
  const plain = await write('final');
  const { text: llamaText } = await llama.speeds(plain.promptIds, plain.ids.slice(0, -1));
  const withLens = await write('all');

  const start = performance.now();
  const request = { model, prompt: promptOf(LONG_PROMPT), maxTokens: 1, layers: 'final' };
  const { promptIds, first } = await timeGeneration(engine, request);
  return {
    text: plain.speed,
    textFirst: withLens.textSpeed,
    lens: withLens.speed,
    prompt: (1000 * promptIds.length) / (first - start),
    llamaText,
    llamaPrompt: (await llama.speeds(promptIds, [])).prompt,
  };
}

function withEngines(count: number, work, engines = []) {
  return count === 0
    ? work(engines)
    : withEngine((engine) => withEngines(count - 1, work, [...engines, engine]));
}

export async function run() {
  const python = installPython();
  const file = join(TOOLS, 'smollm2-F32.gguf');
  if (!existsSync(file))
    execFileSync(python, [join(ROOT, 'test', 'reference', 'gguf_convert.py'), SMOLLM2, file, 'smollm']);
  const promptOf = await promptMaker();
  const peers = new Map(
    [...new Set(SUBJECTS.map(({ type }) => type))].map((type) => [type, startLlama(python, file, type)]),
  );
  // Each has made its file by the time that it answers.
  for (const llama of peers.values()) await llama.speeds([0], [0]);
  const subjects = SUBJECTS.map((subject) => ({ ...subject, rounds: [] }));
  await withEngines(subjects.length, async (engines) => {
    // The first round loads the models, and does not count.
    for (let round = 0; round <= MORE_ROUNDS * ROUNDS; round++) {
      for (const [index, { precision, type, rounds }] of subjects.entries()) {
        const id = precision === 'stored' ? file.replace(/F32(?=\.gguf$)/, type) : SMOLLM2;
        const model = { ...choice(precision, id), device: 'cpu' };
        const speeds = await oneRound(engines[index], model, peers.get(type), promptOf);
        if (round > 0) rounds.push(speeds);
      }
    }
  }).finally(() => peers.forEach((llama) => llama.stop()));

  const column = ({ rounds }, name) => rounds.map((speeds) => speeds[name]);
  for (const subject of subjects) {
    const { precision, type, targets } = subject;
    const compare = (label, own, rival) => {
      const [ours, theirs] = [column(subject, own), column(subject, rival)];
      report(`${precision}: ${label}`, median(ours), 'tokens/s');
      report(
        `  against llama.cpp at ${type}, with ${median(theirs).toFixed(0)}`,
        medianRatio(ours, theirs),
        '×',
        { atLeast: targets[own] },
      );
    };
    compare('text, with the final layer alone', 'text', 'llamaText');
    compare('text, with the lens behind it', 'textFirst', 'llamaText');
    compare('text and the lens on every layer', 'lens', 'llamaText');
    compare(`reading a prompt of ${LONG_PROMPT} tokens`, 'prompt', 'llamaPrompt');
  }
  const [, int8, int4] = subjects.map((subject) => column(subject, 'text'));
  report('Text at int4 against int8', medianRatio(int4, int8), '×', { atLeast: 1.1 });
}
