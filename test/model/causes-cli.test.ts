// Causes on the command line and in experiments. Runs dist/cli.js, which `npm test` builds first.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parseTrace } from '../../src/formats/trace-file';
import { sum } from '../../src/metrics/statistics';
import { exportResults } from '../../src/report/experiment/export';
import { editsLabel } from '../../src/trace/edits';
import { assertNear } from '../support/causes';
import { run } from '../support/experiment-runs';
import { cli, sumRows, writeExperiment } from '../support/experiments';
import { TINY } from '../support/jobs';
import { inputError, scratchFile } from '../support/scratch';

const SUMS = ['--model', 'builtin:sums', '--device', 'cpu'];

async function output(...args) {
  const { code, stdout, stderr } = await cli(args);
  assert.equal(code, 0, stderr);
  return stdout;
}
const json = async (...args) => JSON.parse(await output(...args, '--json'));
const saved = async (...args) => scratchFile('saved.trace.json', await output(...args, '--json'));

test('attribute, sources, patch and forks print their JSON, and a table that says what it does not prove', async () => {
  const trace = await saved('generate', ...SUMS, '--chat', '--prompt', '70+15+49=');
  const last = parseTrace(readFileSync(trace, 'utf8')).runs[0].tokens.findLastIndex(
    ({ text }) => text === '4',
  );
  const calls = {
    attribute: [trace, '--token', `${last}`, '--against', '5', '--head', '1.0', '--sublayers'],
    sources: [trace, '--span', `${last}:${last + 1}`],
    patch: [...SUMS, '--clean', '12+30=4', '--corrupt', '15+30=4', '--target', '2', '--against', '5'],
    forks: [trace, '--samples', '2'],
  };
  const results = {};
  for (const [name, args] of Object.entries(calls)) {
    const [value, text] = await Promise.all([json(name, ...args), output(name, ...args)]);
    results[name] = value;
    assert.match(text, /^.*\bnot\b.*\n\n(At|Block| At) /, name);
    assert.doesNotMatch(text, /NaN|undefined/);
  }
  const { difference, heads, mlps, rest } = results.attribute;
  assertNear(sum([...heads.flat(), ...mlps, rest]), difference, 'the sum', 1e-9);
  assert.equal(results.sources.sources.map(({ text }) => text).join(''), '70+15+49=');
  assertNear(results.patch.recovery[0], [0, 1, 0, 0, 0, 0, 0], 'the embeddings');
  assert.equal(results.forks.answers[0].text, '134');
  assert.deepEqual((await json('forks', ...calls.forks, '--dry-run')).cost, results.forks.plan.cost);

  const [{ position, samples }] = results.forks.points;
  const again = [
    '--span',
    `${position}:${position}`,
    '--mode',
    'continue',
    '--strategy',
    'sample',
    '--sample',
    `${samples[1].sample}`,
  ];
  assert.deepEqual(
    (await json('redecode', trace, ...again)).runs[1].tokens.map(({ id }) => id),
    samples[1].ids,
  );
});

test("a branch has its parent's edits and its own, and a strength can be swept with a control", async () => {
  const [positive, negative] = [
    scratchFile('a.txt', '99+9\r\n98+8\r\n'),
    scratchFile('b.jsonl', '{"text":"11+1"}\n'),
  ];
  const trace = await saved(
    'generate',
    ...SUMS,
    '--prompt',
    '70+',
    '--max-tokens',
    '4',
    '--ablate',
    '1.0:mean',
    '--mean-over',
    positive,
  );
  const branches = async (...flags) =>
    (await json('redecode', trace, '--span', '3:5', ...flags)).runs.slice(1);
  const [inherited, dropped, swept] = await Promise.all([
    branches('--strategy', 'greedy'),
    branches('--no-edits'),
    branches(
      '--steer',
      '2@2:',
      '--positive',
      positive,
      '--negative',
      negative,
      '--strength',
      '2,-1',
      '--control',
    ),
  ]);
  assert.deepEqual(
    [inherited[0].edits, dropped[0].edits],
    [[{ kind: 'ablate', site: '1.0', meanOver: ['99+9', '98+8'] }], undefined],
  );
  assert.deepEqual(
    swept.map(({ edits }) => editsLabel(edits)),
    ['by 2', 'by -1', 'at random by 2', 'at random by -1'].map(
      (how) => `head 1.0 set to its mean and block 2 steered ${how} from position 2`,
    ),
  );
  for (const [args, message] of [
    [['generate', '--prompt', 'x', '--strength', '2'], /--strength is for steering/],
    [['generate', '--prompt', 'x', '--steer', '2', '--positive', positive], /two sets of texts/],
    [
      [
        'generate',
        '--prompt',
        'x',
        '--steer',
        '2',
        '--positive',
        positive,
        '--negative',
        negative,
        '--strength',
        '1,2',
      ],
      /re-decode with them/,
    ],
    [['redecode', trace, '--span', '3:5'], /--strategy/],
  ]) {
    const { code, stderr } = await cli([...args, ...SUMS]);
    assert.deepEqual([code, stderr.split('\n').length], [2, 2]);
    assert.match(stderr, message);
  }
});

test("a model's text cannot steer the terminal through these tables", async () => {
  const text = scratchFile('text.txt', 'Red \u001b[31m text. More \u202e of it. So 1');
  const trace = await saved('analyze', text, '--model', TINY.id, '--device', 'cpu');
  const last = parseTrace(readFileSync(trace, 'utf8')).runs[0].tokens.length - 1;
  const printed = await Promise.all([
    output('sources', trace, '--span', `${last}:${last + 1}`),
    output('forks', trace, '--span', `1:${last}`, '--dry-run'),
  ]);
  for (const table of printed)
    assert.ok(table.includes('␛[31m') && !table.includes('\u001b') && !table.includes('\u202e'), table);
});

test('an experiment runs each edit as a model of its own, scored by the unedited one', async () => {
  const model = (edits?) => ({ id: 'builtin:sums', device: 'cpu', edits });
  const steering = { kind: 'steer', block: 1, strength: [0, 40], positive: 'high.txt', negative: ['11+1'] };
  const settings = { strategies: ['greedy'], samples: 1, metrics: ['accuracy', 'coherence'] };
  const experiment = writeExperiment({ ...settings, models: [model()] }, { rows: sumRows(4) });
  writeFileSync(join(experiment.folder, 'high.txt'), '99+9\n');
  await run(experiment);
  experiment.edit({ models: [model(), model([steering]), model([{ kind: 'ablate', site: 'mlp.0' }])] });
  const { kept, samples } = await run(experiment);
  assert.deepEqual([kept, samples], [4, 16]);

  const results = experiment.results();
  assert.deepEqual([results.version, results.models[2].edits[0].positive], [4, ['99+9']]);
  const [plain, idle, steered, ablated] = results.groups;
  assert.deepEqual(idle.samples, plain.samples);
  for (const group of [steered, ablated]) {
    assert.ok(group.differences.firstModel.accuracy.value < 0);
    // An edited model would find its own greedy text likely.
    assert.ok(
      group.scores.coherence.value < plain.scores.coherence.value - 1,
      String(group.scores.coherence.value),
    );
  }
  assert.match(exportResults(results, 'markdown'), /sums, block 1 steered by 40/);
  assert.match(exportResults(results, 'csv'), /,"note","edits"\r\n[^]*,"MLP 0 zeroed"\r\n/);

  experiment.edit({ models: [model(), model([{ kind: 'ablate', site: '9.6' }])] });
  await assert.rejects(run(experiment, { mode: 'plan' }), inputError(/has no head 9\.6/));
});
