// Attribution on a made-up linear model, where a part's score is what the logit difference loses without it.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { checkArgument } from '../../../src/api/arguments';
import { editsArgument } from '../../../src/api/fields';
import { attribute } from '../../../src/causes/attribution';
import { editSchema } from '../../../src/formats/edit-schema';
import { sum } from '../../../src/metrics/statistics';
import { parseAblation } from '../../../src/trace/edits';
import { assertNear } from '../../support/causes';
import { inputError } from '../../support/scratch';

const value = fc.integer({ min: -16, max: 16 }).map((eighths) => eighths / 8);
const scale = fc.constantFrom(undefined, 0.25, 1.5, -1);
const numbers = fc.record({
  embedding: value,
  blocks: fc.array(
    fc.record({
      head: value,
      bias: value,
      first: value,
      second: value,
      shared: value,
      input: value,
      steering: value,
      scale,
    }),
    { minLength: 2, maxLength: 4 },
  ),
});

/** The stream is one number, which is the logit difference. */
function finalOf({ embedding, blocks }) {
  return blocks.reduce(
    (stream, { scale = 1, steering, ...writes }) => (stream + sum(Object.values(writes))) * scale + steering,
    embedding,
  );
}

/** Block 0 is dense, and the others chose experts 6 and 1. */
function investigated(own, more = {}) {
  const vector = (...terms) => Float32Array.of(sum(terms));
  const blocks = own.blocks.map(({ head, bias, first, second, shared, input, scale }, block) => ({
    heads: [vector(head)],
    bias: vector(bias),
    mlp: vector(first, second, shared),
    experts:
      block === 0
        ? undefined
        : [
            { expert: 6, weight: 0.75, write: vector(first) },
            { expert: 1, weight: 0.25, write: vector(second) },
          ],
    perLayerInput: vector(input),
    outputScale: scale,
  }));
  const head = { attention: [1], values: [vector(own.blocks[1].head)], outputs: [vector(1)] };
  const states = [vector(own.embedding), vector(finalOf(own))];
  return {
    name: 'The model',
    model: {
      context: 8,
      finalNorm: (state) => state,
      predict: async () => ({ states, writes: { blocks, head } }),
    },
    tokenizer: { label: String },
    parts: {
      hidden: 1,
      blocks: blocks.map(() => ({ heads: 1, width: 1 })),
      unembedding: (id) => vector(id ?? 0),
      frozenFinalNorm: () => (part) => part,
    },
    hasSharedMlp: true,
    edits: own.blocks.map(({ steering }, block) => ({
      at: `blocks.${block}.resid.post`,
      start: 0,
      end: Infinity,
      mode: 'add',
      offset: 0,
      values: vector(steering),
    })),
    ...more,
  };
}

test('under any output scales, each score is what the difference loses without that write', () =>
  fc.assert(
    fc.asyncProperty(numbers, async (own) => {
      const found = await attribute(investigated(own), { ids: [0, 1], head: '1.0' });
      const lost = (...names) =>
        own.blocks.map((writes, block) => {
          const without = { ...writes, ...Object.fromEntries(names.map((name) => [name, 0])) };
          return finalOf(own) - finalOf({ ...own, blocks: own.blocks.with(block, without) });
        });
      const near = (actual, expected, what) => assertNear(actual, expected, what, 1e-4);
      near(found.heads.flat(), lost('head'), 'heads');
      near(found.head.contributions, [lost('head')[1]], 'contributions');
      near(found.mlps, lost('first', 'second', 'shared'), 'MLPs');
      ['first', 'second'].forEach((name, place) =>
        near(
          found.experts.slice(1).map((chosen) => chosen[place].score),
          lost(name).slice(1),
          name,
        ),
      );
      near(found.sharedMlps.slice(1), lost('shared').slice(1), 'shared MLPs');
      assert.deepEqual([found.experts[0], found.sharedMlps[0]], [[], null]);
      assert.deepEqual(
        found.experts[1].map(({ expert, weight }) => [expert, weight]),
        [
          [6, 0.75],
          [1, 0.25],
        ],
      );
      const { embedding, attentionBiases, perLayerInputs, edits, rounding } = found.restParts;
      near(
        [embedding, attentionBiases, perLayerInputs, edits, rounding],
        [
          finalOf(own) - finalOf({ ...own, embedding: 0 }),
          sum(lost('bias')),
          sum(lost('input')),
          sum(lost('steering')),
          0,
        ],
        'the rest',
      );
    }),
    { seed: 1, numRuns: 100 },
  ));

test('one expert or a shared MLP cannot be ablated, on the command line, in a file or through the library', () => {
  const message = /a whole MLP, such as "mlp\.3", because one expert or a shared MLP cannot be ablated alone/;
  for (const site of ['expert.3.5', 'expert 3.5', 'mlp.3.5', 'mlp.3.experts.5', 'shared.3']) {
    const edit = { kind: 'ablate', site };
    assert.throws(() => parseAblation(`${site}@2`), inputError(message));
    assert.match(editSchema.safeParse(edit).error.issues[0].message, message);
    assert.throws(() => checkArgument('edits', editsArgument, [edit]), inputError(message));
  }
});
