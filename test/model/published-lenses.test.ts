// Lenses that jlens and tuned-lens saved, against what those packages read through them.
import assert from 'node:assert/strict';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { exportResults } from '../../src/report/experiment/export';
import { runLabel } from '../../src/trace/runs';
import { writeExperiment } from '../support/experiments';
import { copyOf, idsOf, refuses, rereading, runner, traced } from '../support/fit-jobs';
import { choose, generation, SUMS } from '../support/jobs';
import { familyFolder, FIXTURES, readFixture } from '../support/lens';

const { text, ids, lenses } = readFixture('lenses', 'expected.json');
const model = choose(familyFolder('llama'));
const pathOf = (name: string) => join(FIXTURES, 'lenses', name);
const through = (folder: string, own = model) => ({ model: own, text, lens: { folder } });
const notesOf = async (request) => (await traced('analyze', request)).runs[0].notes;

for (const name of Object.keys(lenses)) {
  test(`every layer through the lens "${name}" equals its package's`, async () => {
    const [run] = (await traced('analyze', through(pathOf(name)))).runs;
    const [plain] = (await traced('analyze', { model, text })).runs;
    assert.deepEqual(idsOf(run), ids);
    for (const [at, { layers }] of run.tokens.slice(1).entries()) {
      for (const measure of ['entropy', 'logprob'] as const) {
        layers[measure].forEach((value, index) => {
          const expected =
            lenses[name][index + 1]?.[measure][at] ?? plain.tokens[at + 1].layers[measure][index];
          assert.ok(
            Math.abs(value - expected) < 2e-3,
            `${measure} at ${at}, layer ${index + 1}: ${value}, not ${expected}`,
          );
        });
      }
    }
  });
}

test('a Jacobian lens is called one, as a folder and as a file', async () => {
  const plain = await traced('analyze', { model, text });
  const [byFolder, byFile, tuned] = await Promise.all(
    ['jacobian', 'jacobian/lens.pt', 'tuned'].map(
      async (name) => (await traced('reread', rereading(plain, through(pathOf(name))), plain)).runs[1],
    ),
  );
  assert.deepEqual([byFile, tuned].map(runLabel), [
    'read by llama, Jacobian lens',
    'read by llama, tuned lens',
  ]);
  assert.equal(byFolder.model.lens.revision, byFile.model.lens.revision);
});

test('a run notes the layers that a lens lacks, and a lens that names another model or none', async () => {
  assert.equal(await notesOf(through(pathOf('tuned'))), undefined);
  const other = copyOf(pathOf('tuned'), 'config.json', { base_model_name_or_path: 'owner/llama-base' });
  assert.match((await notesOf(through(other)))[0], /tuned lens was fitted on owner\/llama-base/);
  const [unnamed, lacking] = await notesOf(through(pathOf('partial.pt')));
  assert.match(unnamed, /Jacobian lens does not name its model/);
  assert.match(lacking, /no matrix for layer 1, which shows the plain lens/);

  const described = copyOf(pathOf('jacobian'));
  writeFileSync(join(described, 'config.yaml'), 'dataset:\n  name: "x"\nhf_model_name: "owner/Llama"\n');
  assert.equal(await notesOf(through(described)), undefined);
});

test('a lens of another width or depth is refused, or left off if it was not asked for by name', async () => {
  await refuses('analyze', through(pathOf('jacobian'), SUMS), /hidden size is 32, and the model's is \d+/);
  const shallow = choose(copyOf(model.id, 'config.json', { num_hidden_layers: 2 }));
  await refuses('analyze', through(pathOf('tuned'), shallow), /for 3 layers, and the model has 2/);
  await refuses('analyze', through(pathOf('jacobian'), shallow), /more than 2 layers, and the model has 2/);
  const lens = { folder: pathOf('tuned'), ifItFits: true };
  assert.equal((await traced('generate', generation({ model: shallow, lens }))).model.lens, undefined);
});

test('what is not a whole lens is refused', async () => {
  const refusesLens = (folder, message) => refuses('analyze', through(folder), message);
  await refusesLens(pathOf('missing.pt'), /no such file/);
  await refusesLens(pathOf('views-2.pt'), /neither a Jacobian lens nor from tuned-lens/);
  await refusesLens(pathOf(''), /has 5 PyTorch files/);
  const changed = (change) => copyOf(pathOf('tuned'), 'config.json', change);
  await refusesLens(changed({ lens_type: 'other' }), /lens_type/);
  await refusesLens(changed({ num_hidden_layers: 2 }), /does not have the 2 translators/);
  await refusesLens(changed({ d_model: 16 }), /no 1\.weight of shape \[16,16\]/);
  const bare = changed({});
  rmSync(join(bare, 'config.json'));
  await refusesLens(bare, /no config\.json beside it/);

  const file = join(copyOf(pathOf('jacobian')), 'lens.pt');
  const bytes = readFileSync(file);
  const inFirstMatrix = bytes.indexOf('data/0') + 500;
  writeFileSync(file, bytes.fill(0xff, inFirstMatrix, inFirstMatrix + 4));
  await refusesLens(file, /layer 1 that are not finite/);
});

test("an experiment finds a lens beside its file, and its results carry the lens's notes", async () => {
  const { file, output } = writeExperiment({
    models: [{ id: model.id, lens: 'partial.pt' }],
    ...{ chat: false, strategies: ['greedy'], maxTokens: 2, metrics: ['length'] },
  });
  cpSync(pathOf('partial.pt'), join(file, '..', 'partial.pt'));
  const { results } = await runner.run('experiment', { file, output });
  assert.equal(results.version, 5);
  assert.match(results.warnings.join(' '), /no matrix for layer 1/);
  assert.match(exportResults(results, 'markdown'), /Jacobian lens.*partial/);
});
