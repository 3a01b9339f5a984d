// Where the time of a step on SmolLM2 goes, with the final layer alone.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InferenceSession } from 'onnxruntime-node';
import { decode } from '../../../src/decoding/decode';
import { prefixesOf } from '../../../src/decoding/prefix';
import { createStrategy } from '../../../src/decoding/strategy';
import { sum } from '../../../src/metrics/statistics';
import { openModel } from '../../support/models';
import { SMOLLM2 } from '../../support/needs';
import { operatorsIn } from '../../support/profile';
import { median, report } from '../report';
import { PROMPT } from '../subject';

const [ROUNDS, STEPS] = [7, 32];
const spent = { decoder: 0, head: 0 };

function timeRuns() {
  const { run } = InferenceSession.prototype;
  InferenceSession.prototype.run = async function (feeds, ...more) {
    const start = performance.now();
    const outputs = await run.call(this, feeds, ...more);
    spent[feeds.embeddings ? 'decoder' : 'head'] += performance.now() - start;
    return outputs;
  };
}

/** Milliseconds a step. The prompt is new to the cache, and is read beforehand. */
async function timeSteps(pair, round: number) {
  const prefix = prefixesOf([1000 + round, ...pair.tokenizer.encode(PROMPT).map(({ id }) => id)]).at(-1);
  const strategy = await createStrategy('greedy', pair);
  await pair.model.predict({ prefix: prefix.parent, lensRequests: [] });
  Object.assign(spent, { decoder: 0, head: 0 });
  const start = performance.now();
  const request = { prefix, maxTokens: STEPS, lens: false, seed: 0, row: 0, sample: 0 };
  const { length } = (await decode(strategy, request)).tokens;
  const [decoder, head] = [spent.decoder / length, spent.head / length];
  return { decoder, head, rest: (performance.now() - start) / length - decoder - head };
}

/** The runtime's profile slows every operator a little, so only the large ones' times are taken from it. */
async function profileDecoder(precision: string) {
  const folder = mkdtempSync(join(tmpdir(), 'step-profile-'));
  const { model } = await openModel(SMOLLM2, { precision, profile: join(folder, 'run') });
  for (const prefix of prefixesOf(Array(STEPS).fill(1000))) await model.predict({ prefix, lensRequests: [] });
  await model.dispose();
  const operators = operatorsIn(folder);
  rmSync(folder, { recursive: true });
  const products = operators.filter(({ type }) => type === 'Gemm' || type === 'MatMulNBits');
  return {
    operators: operators.length / STEPS / model.layers,
    products: sum(products.map(({ microseconds }) => microseconds)) / STEPS / 1000,
  };
}

export async function run() {
  timeRuns();
  for (const precision of ['fp32', 'int8', 'int4']) {
    const pair = await openModel(SMOLLM2, { precision });
    const steps = [];
    for (let round = 0; round < ROUNDS; round++) steps.push(await timeSteps(pair, round));
    await pair.model.dispose();
    const { operators, products } = await profileDecoder(precision);
    const typical = (part: string) => median(steps.map((step) => step[part]));
    report(`${precision}: the decoder`, typical('decoder'), 'ms');
    report('  its products with weights, in a profiled run', products, 'ms');
    report('  its operators for each block', operators, '');
    report('  the LM head', typical('head'), 'ms');
    report('  JavaScript', typical('rest'), 'ms');
  }
}
