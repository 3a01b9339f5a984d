import assert from 'node:assert/strict';
import { test } from 'node:test';
import { adoptStage } from '../../../src/decoding/custom';
import { run, toyKit } from '../../support/toy-model';

const kitWith = (stage) => ({
  ...toyKit({ ends: false }),
  stages: [adoptStage({ name: 'mine', ...stage }, 'mine.ts')],
});
const withoutLabels = ({ tokens }) =>
  JSON.stringify(tokens, (key, value) => (key === 'stage' ? undefined : value));

test('a custom cut and a custom reshape equal the built-in ones', async () => {
  const cut = kitWith({
    parameters: { share: { default: 0.5 } },
    apply({ logits, parameters, probabilities }) {
      const p = probabilities();
      p.forEach((each, id) => each < parameters.share * Math.max(...p) && (logits[id] = -Infinity));
    },
  });
  const reshape = kitWith({
    apply: ({ logits, generated }) => generated.forEach((id) => (logits[id] -= 0.5)),
  });
  for (const [kit, own, builtIn] of [
    [cut, 'mine:0.2', 'min-p:0.2'],
    [reshape, 'mine', 'frequency-penalty'],
  ]) {
    const [a, b] = await Promise.all([own, builtIn].map((spec) => run(kit, `top-k:9+${spec}`, [1, 2])));
    assert.deepEqual(a.ids, b.ids);
    a.tokens.forEach(({ decision }, at) => {
      for (const key of ['kept', 'keptMass', 'probability']) {
        assert.ok(Math.abs(decision[key] - b.tokens[at].decision[key]) < 1e-5);
      }
    });
  }
});

test('a custom stage sees the lens and the history, and cannot change them', async () => {
  const kit = kitWith({
    apply(step) {
      step.record('entropy', step.lens[2].entropy);
      step.record('last', step.history.reverse()[0]);
      step.record('infinite', -Infinity);
    },
  });
  const { tokens, ids } = await run(kit, 'mine+dry', [1, 2], { lens: false });
  const plain = await run(kit, 'dry', [1, 2]);
  assert.deepEqual(ids, plain.ids);
  tokens.forEach(({ decision: { values } }, at) => {
    assert.ok(Math.abs(values.entropy - plain.tokens[at].layers.entropy[2]) < 1e-6);
    assert.deepEqual([values.last, Number.isFinite(values.infinite)], [ids[at - 1] ?? 2, true]);
  });
});

test('cutting every token leaves the likeliest', async () => {
  const kit = kitWith({ apply: ({ logits }) => void logits.fill(-Infinity) });
  assert.equal(withoutLabels(await run(kit, 'mine', [1])), withoutLabels(await run(kit, 'top-k:1', [1])));
});

test("a stage's fault becomes one line that names it", async () => {
  const faults = [
    [() => assert.fail('no luck\nat all'), /^The stage mine failed at position 1: no luck$/],
    [({ logits }) => (logits[3] = NaN), /token 3 to NaN/],
    [async () => assert.fail('later'), /must not be async/],
    [({ record }) => record('list', []), /takes a number/],
  ];
  for (const [apply, message] of faults) {
    await assert.rejects(run(kitWith({ apply }), 'mine', [1]), { name: 'InputError', message });
  }
});

test('what is not a stage is refused', () => {
  const apply = () => undefined;
  const exports = [
    [undefined, /its default export/],
    [{ name: 'My Stage', apply }, /name: must be lower-case/],
    [{ name: 'mine' }, /apply: /],
    [{ name: 'top-k', apply }, /already a stage named top-k/],
    [{ name: 'mine', apply, parameters: { k: { default: 5, max: 2 } } }, /parameters.k: has a default/],
  ];
  for (const [exported, message] of exports) {
    assert.throws(() => adoptStage(exported, 'mine.ts'), { name: 'InputError', message });
  }
});
