// Properties that every stage must have. A new stage is covered by being in the catalogue.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { STAGES } from '../../../src/decoding/catalogue';
import { PRESETS } from '../../../src/decoding/presets';
import { parseSpec, printSpec } from '../../../src/decoding/spec';
import { descriptionOf } from '../../../src/decoding/stage';
import { createStrategy } from '../../../src/decoding/strategy';
import { teacherForce } from '../../../src/decoding/teacher-forced';
import { parseTrace } from '../../../src/formats/trace-file';
import { OPEN, run, tableKit, textOf, toyKit } from '../../support/toy-model';

const options = (numRuns: number) => ({ seed: 4, numRuns });

function valuesOf(parameter, { kind }, texts) {
  if (parameter.type === 'boolean') return fc.boolean();
  if (parameter.type === 'choice') return fc.constantFrom(...parameter.choices);
  if (parameter.type === 'text') return texts;
  const { min, integer, key } = parameter;
  const max = key === 'offset' ? 1 : kind === 'search' && integer ? 5 : parameter.max;
  if (integer) return fc.integer({ min, max });
  const evenly = fc.nat(1000).map((n) => Math.min(max, min + ((max - min) * n) / 1000));
  return fc.oneof(
    fc.constantFrom(min, max),
    evenly,
    fc.double({ min, max, noNaN: true }).map((value) => value + 0),
  );
}

function callsOf(stage, texts = fc.constantFrom('a', '#0')) {
  const fields = Object.fromEntries(stage.parameters.map((each) => [each.key, valuesOf(each, stage, texts)]));
  const requiredKeys = stage.parameters
    .filter((each) => each.default === undefined || (stage.kind === 'search' && each.integer))
    .map(({ key }) => key);
  return fc
    .record(fields, { requiredKeys, noNullPrototype: true })
    .map((args) => ({ description: stage, args }));
}

const shapers = STAGES.filter(
  ({ kind, name }) => ['cut', 'reshape'].includes(kind) && !/calibrated/.test(name),
);
const anyShaper = fc.oneof(...shapers.map((stage) => callsOf(stage)));

/** The stage in a chain that means something, alone or beside a cut or a reshape. */
function chainsOf(stage) {
  const others = fc.array(anyShaper, { minLength: stage.name === 'global' ? 1 : 0, maxLength: 1 });
  const isFirst = stage.kind === 'layer' || /calibrated/.test(stage.name);
  return fc.tuple(callsOf(stage), others).map(([own, rest]) => (isFirst ? [own, ...rest] : [...rest, own]));
}

const logit = fc.oneof(
  fc.float({ min: -12, max: 12, noNaN: true }),
  fc.constantFrom(0, -Infinity, 1e4, -1e4, 1e30, -1e30, 3e38, -3e38),
);
const rows = fc
  .oneof(
    fc.array(logit, { minLength: 1, maxLength: 12 }),
    fc.constantFrom([0], [-Infinity, 5, -Infinity], [-Infinity, -Infinity, 5]),
  )
  .filter((row) => row.some(Number.isFinite));

function assertStorable(kit, spec, { tokens, finish, values, series, notes }) {
  const model = { id: 'toy', revision: '', layers: kit.model.layers, precision: 'fp32', device: 'cpu' };
  const own = { id: 'r1', parent: null, start: 0, strategy: spec, seed: 0, row: 0, sample: 0 };
  const runs = [{ ...own, tokens, finish, values, series, notes }];
  // JSON writes NaN and the infinities as null, which the parser refuses.
  parseTrace(JSON.stringify({ format: 'decode-lens/trace', version: 1, model, runs }));
}

for (const stage of STAGES) {
  test(`${stage.name}: a spec survives printing and parsing`, () => {
    const before = stage.name === 'global' ? parseSpec('top-k', STAGES) : [];
    fc.assert(
      fc.property(callsOf(stage, fc.string({ unit: 'binary' })), (call) => {
        assert.deepEqual(parseSpec(printSpec([...before, call]), STAGES), [...before, call]);
      }),
      options(30),
    );
  });

  test(`${stage.name}: any logits give a finite distribution that sums to 1, and a trace that reopens`, () =>
    fc.assert(
      fc.asyncProperty(chainsOf(stage), rows, async (calls, row) => {
        const think = row.length > 2 ? { open: 0, close: 1 } : undefined;
        const [spec, kit] = [printSpec(calls), tableKit(() => row, undefined, think)];
        const decoded = await run(kit, spec, [0, 0, 0], { maxTokens: 3 });
        assertStorable(kit, spec, decoded);
        assert.ok(decoded.tokens.length > 0);
        for (const { decision } of decoded.tokens) {
          assert.ok(decision.probability > 0 && decision.probability <= 1 && decision.keptMass <= 1, spec);
        }
        if (stage.kind === 'search') return;
        const text = textOf([0, 0, 0, row.length - 1, 0]);
        for await (const { final } of teacherForce(await createStrategy(spec, kit), { text })) {
          const p = [...final.probabilities(row.length)];
          assert.ok(
            p.every((each) => each >= 0) && Math.abs(p.reduce((a, b) => a + b) - 1) < 1e-5,
            `${spec}: ${p}`,
          );
        }
      }),
      options(20),
    ));

  test(`${stage.name}: a seed repeats, with the lens on or off, and from any point of the text`, () =>
    fc.assert(
      fc.asyncProperty(chainsOf(stage), fc.maxSafeNat(), fc.nat(11), async (calls, seed, point) => {
        const [spec, kit, prompt] = [printSpec(calls), toyKit(), [3, 7, OPEN]];
        const first = await run(kit, spec, prompt, { seed });
        assert.deepEqual((await run(kit, spec, prompt, { seed, lens: false })).ids, first.ids);
        const declared = calls.flatMap(({ description }) => description.signals ?? []).map(({ key }) => key);
        assert.ok(Object.keys(first.tokens[0].decision.values).every((key) => declared.includes(key)));
        if (stage.kind === 'search') return;
        const kept = point % first.ids.length;
        const request = { seed, promptLength: prompt.length, maxTokens: 12 - kept };
        const again = await run(kit, spec, [...prompt, ...first.ids.slice(0, kept)], request);
        assert.deepEqual(again.tokens, first.tokens.slice(kept));
      }),
      options(3),
    ));
}

for (const stage of STAGES.filter(({ parameters }) => parameters.some(({ key }) => key === 'eos'))) {
  test(`${stage.name} with eos=true never lowers the probability of an end token`, () =>
    fc.assert(
      fc.asyncProperty(
        callsOf(stage),
        fc.integer({ min: 1, max: 4 }),
        rows,
        fc.array(fc.nat(), { minLength: 1, maxLength: 3 }),
        async (call, k, row, picks) => {
          const ends = picks.map((pick) => pick % row.length);
          const spec = printSpec([{ ...call, args: { ...call.args, k, eos: true } }]);
          const strategy = await createStrategy(
            spec,
            tableKit(() => row, ends),
          );
          const { raw, final } = (await teacherForce(strategy, { text: textOf([0, 0]) }).next()).value;
          for (const id of ends) assert.ok(final.probability(id) >= raw.probability(id) * (1 - 1e-6));
        },
      ),
      options(150),
    ));
}

test('descriptions are plain data with unique names, and every preset runs', async () => {
  assert.equal(
    new Set(structuredClone(STAGES.map(descriptionOf)).map(({ name }) => name)).size,
    STAGES.length,
  );
  for (const { spec } of PRESETS)
    assert.ok((await run(toyKit(), spec, [1], { maxTokens: 2 })).ids.length > 0);
});
