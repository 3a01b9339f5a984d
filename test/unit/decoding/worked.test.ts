// Against test/reference/decoding_worked.py, which works each rule out in NumPy.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { STAGES } from '../../../src/decoding/catalogue';
import { replayTokens } from '../../../src/decoding/follow';
import { inspectToken } from '../../../src/decoding/inspect';
import { measureText } from '../../../src/decoding/measure';
import { prefixesOf } from '../../../src/decoding/prefix';
import { parseSpec } from '../../../src/decoding/spec';
import { initialSequence, planOf } from '../../../src/decoding/step';
import { createStrategy } from '../../../src/decoding/strategy';
import { teacherForce } from '../../../src/decoding/teacher-forced';
import { decodingFixture, run, textOf, toyKit } from '../../support/toy-model';

const { seed, ids, promptLength, steps, texts, lens } = decodingFixture('worked');

function assertNear(actual, expected, where: string) {
  if (typeof expected === 'boolean') return assert.equal(actual, expected, where);
  if (typeof expected === 'number') {
    const allowed = expected === 0 ? 1e-9 : 2e-6 + 2e-4 * Math.abs(expected);
    return assert.ok(Math.abs(actual - expected) <= allowed, `${where}: ${actual}, not ${expected}`);
  }
  for (const key of Object.keys(expected)) assertNear(actual[key], expected[key], `${where}.${key}`);
}

for (const [spec, expected] of Object.entries(steps)) {
  test(`${spec} gives the worked distribution and signals at each position`, async () => {
    const strategy = await createStrategy(spec, toyKit());
    const rows = [];
    for await (const { final, gold, position } of teacherForce(strategy, {
      text: textOf(ids),
      promptLength,
      seed,
    })) {
      assert.equal(gold, ids[position]);
      rows.push({ p: final.probabilities(24) });
    }
    const prefixes = prefixesOf(ids);
    const context = {
      strategy,
      plan: planOf(strategy, true),
      promptLength,
      seeds: { seed, row: 0, sample: 0 },
    };
    const start = initialSequence(prefixes[promptLength - 1], strategy);
    for await (const { result, after } of replayTokens(start, prefixes.slice(promptLength), context)) {
      rows[after.prefix.position - promptLength].signals = { ...result.values, layer: result.layer };
    }
    assert.equal(rows.length, ids.length - promptLength);
    assertNear(rows, expected, 'step');
  });
}

for (const { spec, maxTokens, ids: expected, values = {} } of texts) {
  test(`${spec} writes the worked text`, async () => {
    const decoded = await run(toyKit(), spec, ids.slice(0, promptLength), { seed, maxTokens });
    assert.deepEqual(decoded.ids, expected);
    assertNear(decoded.values, values, 'values');
  });
}

test('every stage has a worked case or a case from a reference', () => {
  const [current, legacy, contrastive] = ['transformers', 'legacy', 'contrastive'].map(decodingFixture);
  const written = [...texts, ...current.generations, ...legacy.generations, ...contrastive.generations].map(
    ({ spec }) => spec,
  );
  const specs = [...Object.keys(steps), ...Object.keys(current.chains), ...written];
  const covered = new Set(
    specs.flatMap((spec) => parseSpec(spec, STAGES)).map(({ description }) => description),
  );
  assert.deepEqual(
    STAGES.filter((stage) => !covered.has(stage)).map(({ name }) => name),
    [],
  );
});

test('analysed text has the worked measurements, each from the position before', async () => {
  const measured = [];
  for await (const { measurements } of measureText(toyKit(), textOf(ids))) measured.push(...measurements);
  assert.deepEqual(measured.shift(), {});
  assert.equal(measured.length, lens.length);
  for (const [
    index,
    { entropy, logprob, normRatio, cosine, rank, winner, valley, commit },
  ] of lens.entries()) {
    const token = measured[index];
    const final = { logprob: logprob.at(-1), entropy: entropy.at(-1), rank: rank.at(-1) };
    const layers = { entropy, logprob, normRatio, cosine };
    assertNear(
      token,
      { ...final, valley, commit, layers, perturbed: entropy.at(-1) > entropy.at(-2) },
      `token ${index}`,
    );
    assert.deepEqual(
      token.layers.topIds.map(([first]) => first),
      winner,
    );
    const pair = { final: winner.at(-1), valley: winner[valley - 1] };
    assert.deepEqual(token.substitution, pair.final === pair.valley ? null : pair);
  }
  assert.ok(measured.some(({ substitution }) => substitution));
});

test('an inspection has the worked ranks, divergences and coverage', async () => {
  const { model } = toyKit();
  for (const [index, { rank, logprob, divergence, coverage }] of lens.entries()) {
    const [id, position] = [ids[index + 1], index + 1];
    const found = await inspectToken(model, textOf(ids.slice(0, position + 1)), [id]);
    const tokens = [0, 1].map(() => ({ id, rank, logprob }));
    assertNear(found, { position, divergence, coverage, tokens }, `position ${position}`);
  }
});
