// A mixture's experts, from the model into traces, attribution and the command line. Runs dist/cli.js.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { tracedText } from '../../src/causes/traced-text';
import { serializeTrace } from '../../src/formats/trace-file';
import { sum } from '../../src/metrics/statistics';
import { layerTable } from '../../src/report/layers';
import { chosenExperts } from '../../src/trace/routing';
import { tokensOf } from '../../src/trace/runs';
import { assertNear } from '../support/causes';
import { cli } from '../support/experiments';
import { rereading, runner, traced } from '../support/fit-jobs';
import { fitting } from '../support/fitting';
import { choose, generation, redecoding, TINY } from '../support/jobs';
import { assertRouting, familyFolder, readFixture } from '../support/lens';
import { scratchFile } from '../support/scratch';

/** Block 1 of its three is dense. */
const model = choose(familyFolder('qwen3-moe'));
const text = 'Hello there, world.';

const lastText = (trace) => tokensOf(trace, trace.runs.at(-1));
const expertsOf = (tokens) => tokens.slice(1).map(({ layers }) => layers.experts);
const routingOf = ({ layers }) =>
  layers.experts.map((experts, block) =>
    experts.length > 0 ? { experts, weights: layers.expertWeights[block] } : null,
  );
const readAgain = async (trace, request = {}) =>
  lastText(
    await traced('reread', rereading(trace, { model, id: 'r9', tokens: lastText(trace), ...request }), trace),
  );

test('a token stores the experts that Transformers chose at the token before it, and a dense model stores none', async () => {
  const [expected] = readFixture('families', 'qwen3-moe', 'expected.json').texts;
  const base = await traced('analyze', { model, text });
  const tokens = expected.ids.map((id) => ({ id, text: '', origin: 'prompt' }));
  const read = await readAgain(base, { tokens });
  assert.equal(read.length, expected.ids.length);
  read.slice(1).forEach((token, before) => assertRouting(routingOf(token), expected, before));
  assert.equal(base.version, 1);
  assert.doesNotMatch(serializeTrace(await traced('generate', generation({ model: TINY }))), /expert/);
});

test('sampled, searched, forced, kept and remembered tokens have the experts of a fresh reading', async () => {
  const traces = [];
  for (const strategy of ['sample', 'beam:2', 'contrastive-search'])
    traces.push(await traced('generate', generation({ model, strategy, maxTokens: 6 })));
  const [base] = traces;
  traces.push(await traced('redecode', redecoding(base, [2, 4], [{ force: 40 }]), base));
  assert.deepEqual(
    new Set(lastText(traces.at(-1)).map(({ origin }) => origin)),
    new Set(['prompt', 'forced', 'generated', 'kept']),
  );
  for (const trace of traces) assert.deepEqual(expertsOf(lastText(trace)), expertsOf(await readAgain(trace)));
});

test('a tuned lens and an adapter leave the experts as they are, and an edit changes those after it', async () => {
  const base = await traced('analyze', { model, text });
  const plain = expertsOf(lastText(base));
  const small = { tokens: 64, steps: 1, batch: 8 };
  const lens = fitting('lens', { model, settings: small });
  const adapter = fitting('adapter', { model, objective: 'likelihood', settings: { ...small, trials: 0 } });
  for (const fit of [lens, adapter]) await runner.run('fit', fit);
  for (const request of [{ lens: { folder: lens.folder, steers: true } }, { model: choose(adapter.folder) }])
    assert.deepEqual(expertsOf(await readAgain(base, request)), plain);

  const both = await traced(
    'reread',
    rereading(base, { model, edits: [{ kind: 'ablate', site: 'mlp.0' }] }),
    base,
  );
  const edited = expertsOf(lastText(both));
  const atBlock = (tokens, block) => tokens.map((layers) => layers[block]);
  assert.deepEqual(atBlock(edited, 0), atBlock(plain, 0));
  assert.notDeepEqual(atBlock(edited, 2), atBlock(plain, 2));
  const kept = edited.filter((layers, at) => `${layers[2].toSorted()}` === `${plain[at][2].toSorted()}`);
  assert.deepEqual(
    layerTable(both, ...both.runs).map((row) => row.at(-1)),
    ['Same experts', '', '100%', '', `${Math.round((100 * kept.length) / plain.length)}%`],
  );
});

test("attribution scores the trace's own experts and the shared MLP, under steering and ablation too", async () => {
  const gemma = choose(familyFolder('gemma4-moe'));
  const steering = { kind: 'steer', block: 0, strength: 1, positive: ['Hello'], negative: ['world'] };
  const edits = [steering, { kind: 'ablate', site: 'mlp.1', meanOver: [text] }];
  const trace = await traced('analyze', { model: gemma, text, edits });
  const found = await runner.run('attribute', {
    model: gemma,
    ...tracedText(trace, trace.runs[0], 4),
    position: 4,
  });
  const parts = found.experts.map((chosen, block) => [
    ...chosen.map(({ score }) => score),
    found.sharedMlps[block],
  ]);
  assert.deepEqual(
    found.experts.map((chosen) => chosen.map(({ expert }) => expert)),
    lastText(trace)[4].layers.experts,
  );
  assertNear(parts.map(sum), found.mlps.with(1, 0), "the MLPs' parts", 1e-5);
  assert.deepEqual(
    parts.map((scores) => scores.every((score) => score === 0)),
    parts.map((_, block) => block === 1),
  );
  assert.deepEqual(found.notes, ['MLP 1 is ablated here, so its experts add nothing.']);
  assert.ok(Math.abs(found.restParts.edits) > 0.01);
  assertNear(found.restParts.rounding, 0, 'what no part explains');
});

test('show and attribute list the experts, and what names none is refused', async () => {
  const trace = await traced('analyze', { model, text });
  const path = scratchFile('mixture.trace.json', serializeTrace(trace));
  const token = lastText(trace)[3];
  const [first, second] = chosenExperts(token, 2);
  const uses = expertsOf(lastText(trace)).filter((layers) => layers[2].includes(first.expert)).length;
  const weight = first.weight.toFixed(2);
  const calls = [
    [['show', path], 0, `^ ?3 .* ${first.expert} ${second.expert}$`],
    [
      ['show', path, '--token', '3'],
      0,
      `1 +dense MLP\\n +3 .* 2 +${first.expert} \\(${weight}\\), ${second.expert} `,
    ],
    [['show', path, '--expert', `2.${first.expert}`], 0, `^ ?3 .* ${weight}$[^]* chosen for ${uses} of `],
    [
      ['attribute', path, '--token', '3', '--device', 'cpu'],
      0,
      `Block +MLP +Choice 1 +Choice 2\\n.*\\n +2 +\\S+ +${first.expert}: `,
    ],
    [
      ['show', path, '--expert', `2.${first.expert}`, '--json'],
      0,
      `"position": 3,\\s+"weight": ${first.weight}$`,
    ],
    [['show', path, '--expert', '1.0'], 2, 'Block 1 has a dense MLP'],
    [['show', path, '--token', '0'], 2, 'Nothing predicts the first token'],
  ];
  await Promise.all(
    calls.map(async ([args, code, pattern]) => {
      const result = await cli(args);
      assert.equal(result.code, code, result.stderr);
      assert.match(code === 0 ? result.stdout : result.stderr, new RegExp(pattern, 'm'));
    }),
  );
});
