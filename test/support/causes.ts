// Holds attribution, edits and patching against the numbers that test/reference/causes.py took with PyTorch hooks.
import assert from 'node:assert/strict';
import { attribute } from '../../src/causes/attribution';
import { EditMaker } from '../../src/causes/edit-values';
import { patch } from '../../src/causes/patching';
import { withActivationEdits } from '../../src/decoding/language-model';
import { measureText } from '../../src/decoding/measure';
import { prefixesOf } from '../../src/decoding/prefix';
import { sum } from '../../src/metrics/statistics';

const TOLERANCE = 2e-3;

export const investigating = ({ model, tokenizer }) => ({
  model,
  tokenizer,
  name: 'The model',
  parts: model.parts,
  edits: [],
});

/** Numbers, or lists of them to any depth. */
export function assertNear(actual, expected, what: string, tolerance = TOLERANCE) {
  if (!Array.isArray(expected))
    return assert.ok(Math.abs(actual - expected) <= tolerance, `${what}: ${actual}, not ${expected}`);
  assert.equal(actual.length, expected.length, `the length of ${what}`);
  expected.forEach((value, at) => assertNear(actual[at], value, `${what}[${at}]`, tolerance));
}

function assertExperts(found, expected) {
  assert.equal(found === undefined, expected === undefined, 'only a mixture has experts');
  if (!expected) return;
  const column = (blocks, name) => blocks.map((chosen) => chosen.map((entry) => entry[name]));
  assert.deepEqual(column(found, 'expert'), column(expected, 'expert'));
  for (const name of ['weight', 'score'])
    assertNear(column(found, name), column(expected, name), `the experts' ${name}`);
}

export async function assertAttributions(pair, { ids, attributions }) {
  for (const { against, head, sublayers, embedding, ...expected } of attributions) {
    const input = { ids, rival: against ?? undefined, head: head?.site, sublayers: !!sublayers };
    const found = await attribute(investigating(pair), input);
    for (const name of ['difference', 'heads', 'mlps']) assertNear(found[name], expected[name], name);
    assertNear(sum([...found.heads.flat(), ...found.mlps, found.rest]), found.difference, 'the sum', 1e-9);
    assertExperts(found.experts, expected.experts);
    assertNear(found.restParts.perLayerInputs ?? 0, expected.perLayerInputs ?? 0, 'the per-layer inputs');
    assertNear(found.restParts.rounding, 0, 'what no part explains');
    if (!head) continue;
    assertNear(found.restParts.embedding, embedding, 'the embedding');
    for (const name of ['attention', 'contributions']) assertNear(found.head[name], head[name], name);
    for (const name of ['difference', 'logprob'])
      assertNear(
        found.sublayers.map((reading) => reading[name]),
        sublayers[name],
        `the sublayers' ${name}`,
      );
  }
}

export async function logprobsOf(pair, ids) {
  const logprobs = [];
  for await (const { measurements } of measureText(pair, prefixesOf(ids).at(-1), { from: 1, lens: false }))
    logprobs.push(...measurements.map(({ logprob }) => logprob));
  return logprobs;
}

/** Returns the edited models. They are read side by side with the plain one, so that all share their passes. */
export async function assertEdits(pair, { ids, edited }) {
  const maker = new EditMaker(investigating(pair));
  const pairs = [];
  for (const { edits } of edited) {
    const made = await Promise.all(edits.map((edit) => maker.make({ ...edit, relativeNorm: undefined }, {})));
    made.forEach(({ edit }, at) =>
      assertNear(edit.relativeNorm ?? 0, edits[at].relativeNorm ?? 0, 'the relative norm'),
    );
    pairs.push({
      ...pair,
      model: withActivationEdits(
        pair.model,
        made.map(({ activation }) => activation),
      ),
    });
  }
  const [plain, ...found] = await Promise.all(
    [pair, ...pairs].map((own) => logprobsOf(own, ids.slice(0, -1))),
  );
  edited.forEach(({ edits, logprobs }, at) => {
    const name = JSON.stringify(edits.map(({ site = 'steering' }) => site));
    assertNear(found[at], logprobs, `the log-probabilities under ${name}`);
    assert.ok(
      plain.some((value, position) => Math.abs(value - logprobs[position]) > 5 * TOLERANCE),
      `${name} matters`,
    );
  });
  return pairs;
}

export async function assertPatching(pair, { ids, attributions, patching }) {
  const { clean, corrupt, differences, recovery } = patching;
  const found = await patch(investigating(pair), {
    clean,
    corrupt,
    target: ids.at(-1),
    rival: attributions[0].against,
  });
  assertNear([found.clean.difference, found.corrupt.difference], differences, 'the logit differences');
  assertNear(found.recovery, recovery, 'recovery');
}
