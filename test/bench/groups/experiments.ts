// Batched sampling against Transformers' `generate`, and what ten times the rows costs.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { range, sum } from '../../../src/metrics/statistics';
import { resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { loadTokenizer } from '../../../src/model/tokenizer/load';
import { sumRows, writeExperiment } from '../../support/experiments';
import { GPT2 } from '../../support/needs';
import { median, medianRatio, milliseconds, report, samplesInTurns } from '../report';
import { choice, peakMegabytes, ROUNDS, textOf, withEngine } from '../subject';
import { installPython, PEERS } from '../tools';

const [PROMPTS, PROMPT_TOKENS, NEW_TOKENS] = [64, 32, 64];
const BATCH_SIZES = [16, 32, 64];
/** Transformers sorts the vocabulary for top-p, so plain sampling is the harder one to beat. */
const STRATEGIES = { sample: { top_k: 0 }, 'top-p:0.95': { top_k: 0, top_p: 0.95 } };

/** Windows of a text that each start with another token, so that they share no cache. */
async function promptsOf() {
  const tokenizer = await loadTokenizer(await resolveCheckpoint(GPT2));
  const pieces = tokenizer.encode(textOf(tokenizer, 1000));
  const windows = range(pieces.length - PROMPT_TOKENS).map((start) =>
    pieces.slice(start, start + PROMPT_TOKENS),
  );
  const words = windows.filter(([first]) => /^ \w/.test(first.text));
  return [...new Map(words.map((window) => [window[0].id, window])).values()].slice(0, PROMPTS);
}

/** The whole job counts, with its files and scores. Loading the model counts for neither side. */
async function ownSpeed(engine, prompts, strategy, batchSize?) {
  const rows = prompts.map((pieces) => ({ question: pieces.map(({ text }) => text).join('') }));
  const changes = {
    models: [choice()],
    chat: false,
    strategies: [strategy],
    samples: 1,
    metrics: ['diversity'],
  };
  const { file, output, results } = writeExperiment(
    { ...changes, maxTokens: NEW_TOKENS, batchSize, data: { answer: undefined } },
    { rows },
  );
  const time = await milliseconds(() => engine.run('experiment', { file, output }));
  return (1000 * sum(results().groups[0].samples.map(({ ids }) => ids.length))) / time;
}

function peerSpeeds(prompts, sampling, batchSizes): Record<string, number> {
  const ids = prompts.map((pieces) => pieces.map(({ id }) => id));
  const task = {
    model: GPT2,
    threads: Number(process.env.DECODE_LENS_THREADS),
    prompts: ids,
    tokens: NEW_TOKENS,
    sampling,
    batchSizes,
  };
  const env = { ...process.env, HF_HUB_OFFLINE: '1', HF_HUB_DISABLE_PROGRESS_BARS: '1' };
  return JSON.parse(
    execFileSync(installPython(), [join(PEERS, 'batched_peer.py'), JSON.stringify(task)], {
      env,
      encoding: 'utf8',
    }),
  );
}

async function againstTransformers(engine) {
  const prompts = await promptsOf();
  await engine.run('loadModel', { model: choice() });
  const tried = Object.entries(peerSpeeds(prompts, STRATEGIES.sample, BATCH_SIZES));
  const best = Number(tried.sort((a, b) => b[1] - a[1])[0][0]);

  for (const [strategy, sampling] of Object.entries(STRATEGIES)) {
    const { usual, own, peer } = await samplesInTurns(ROUNDS, {
      usual: () => ownSpeed(engine, prompts, strategy),
      peer: async () => peerSpeeds(prompts, sampling, [best])[best],
      own: () => ownSpeed(engine, prompts, strategy, best),
    });
    report(`${strategy}: an experiment with the default batch`, median(usual), 'tokens/s');
    report(`${strategy}: an experiment with a batch of ${best}`, median(own), 'tokens/s');
    report(`${strategy}: Transformers at its best batch, ${best}`, median(peer), 'tokens/s');
    report(`${strategy}: the default batch against Transformers`, medianRatio(usual, peer), '×', {
      atLeast: 1.5,
    });
    report(`${strategy}: a batch of ${best} against Transformers`, medianRatio(own, peer), '×', {
      atLeast: 1.5,
    });
  }
}

/** On the built-in model, whose own cost hides least of the runner's and the metrics'. */
function costOf(count: number) {
  const questions = sumRows(200);
  const rows = range(count).map((row) => questions[row % questions.length]);
  const metrics = ['accuracy', 'ece', 'diversity', 'distinct-2', 'self-bleu', 'coherence'];
  const { file, output } = writeExperiment(
    { strategies: ['sample'], samples: 1, batchSize: undefined, metrics },
    { rows },
  );
  return withEngine(async (engine) => {
    await engine.run('loadModel', { model: { ...choice('fp32', 'builtin:sums'), device: 'cpu' } });
    const time = await milliseconds(() => engine.run('experiment', { file, output }));
    return { time, memory: peakMegabytes(engine.pid) };
  });
}

export async function run() {
  await withEngine(againstTransformers);
  const [few, many] = [await costOf(500), await costOf(5000)];
  report('5,000 rows on builtin:sums, self-BLEU and intervals included', many.time / 1000, 's');
  report('Their peak memory', many.memory, 'MB');
  report('Time at 10× the rows', many.time / few.time, '×', { atMost: 10 });
  report('Peak memory at 10× the rows', many.memory / few.memory, '×', { atMost: 10 });
}
