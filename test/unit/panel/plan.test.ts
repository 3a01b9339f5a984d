import assert from 'node:assert/strict';
import { test } from 'node:test';
import { STAGES } from '../../../src/decoding/catalogue';
import { inheritedStop, sweepParametersOf, planBranches } from '../../../src/panel/plan';

const plan = (specs, variation) => planBranches(specs, variation, STAGES);
const sweep = (values, knob = { stage: 1, key: 'p' }) => ({ kind: 'sweep', knob, values });

test('each distinct strategy makes one branch, or one for each sample', () => {
  assert.deepEqual(plan(['top-k: 5', 'greedy', 'top-k:k=5'], { kind: 'once' }), [
    { strategy: 'top-k:5' },
    { strategy: 'greedy' },
  ]);
  assert.deepEqual(plan(['sample'], { kind: 'samples', count: 2 }), [
    { strategy: 'sample', sample: 0 },
    { strategy: 'sample', sample: 1 },
  ]);
});

test('a sweep varies one parameter of the first strategy and keeps the rest', () => {
  const branches = plan(['temperature:0.7+top-p:0.9,eos=true', 'greedy'], sweep('.5, 1'));
  assert.deepEqual(
    branches.map(({ strategy }) => strategy),
    ['temperature:0.7+top-p:0.5,eos=true', 'temperature:0.7+top-p:1,eos=true', 'greedy'],
  );
});

test('a plan that cannot run says why', () => {
  const refused = (specs, variation, message) =>
    assert.throws(() => plan(specs, variation), { name: 'InputError', message });
  refused(['temperature+top-p'], sweep('0.5, 2'), /p must be a number from 0 to 1/);
  refused(['temperature+top-p'], sweep('half'), /"half" is not a number/);
  refused(['temperature+top-p'], sweep(' '), /Give the values of p/);
  refused(['greedy'], { kind: 'sweep', values: '1' }, /no number to sweep/);
  refused(['greedy', 'sample'], { kind: 'samples', count: 17 }, /34 branches/);
  refused(['greedy', 'nope'], { kind: 'once' }, /no strategy stage "nope"/);
});

test('the values suggested for any parameter in the catalogue make a sweep', () => {
  const knobs = STAGES.flatMap(({ name }) => sweepParametersOf(name, STAGES).map((knob) => [name, knob]));
  assert.ok(knobs.length > 30);
  for (const [name, knob] of knobs)
    assert.ok(plan([name], sweep(knob.suggestion, knob)).length > 1, knob.label);
});

test("a branch inherits its parent's stop strings, and writing on from analysed text takes the setting", () => {
  const setting = ['S'];
  assert.deepEqual(inheritedStop({ strategy: 'greedy', stop: ['P'] }, 'replace', setting), ['P']);
  assert.deepEqual(inheritedStop({ strategy: 'greedy' }, 'continue', setting), []);
  assert.deepEqual(inheritedStop({ strategy: null }, 'continue', setting), setting);
  assert.deepEqual(inheritedStop({ strategy: null }, 'replace', setting), []);
});
