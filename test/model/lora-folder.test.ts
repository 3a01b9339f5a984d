// What a LoRA's folder says beside its matrices: how it was started, and its own tokenizer.
import assert from 'node:assert/strict';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { isSameRevision } from '../../src/common/revision';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { loadTokenizer } from '../../src/model/tokenizer/load';
import { textOf } from '../../src/trace/runs';
import { copyFamily, renameTensors } from '../support/checkpoint';
import { copyOf, refuses, rereading, traced } from '../support/fit-jobs';
import { choose, generation } from '../support/jobs';
import { familyFolder, FIXTURES, readFixture } from '../support/lens';
import { inputError, scratchFolder } from '../support/scratch';

const SOURCE = join(FIXTURES, 'fitting', 'llama-lora');
/** What the command line of release 0.1.0 recorded for it. */
const RELEASED = '20efe742612f69ab981b3ad2e56f49c9cd116082';
const TEMPLATE = 'Q: {{ messages[-1].content }}{{ eos_token }}';

function lora(change = {}, files = {}) {
  const folder = copyOf(SOURCE, 'adapter_config.json', {
    base_model_name_or_path: familyFolder('llama'),
    ...change,
  });
  for (const [name, contents] of Object.entries(files))
    writeFileSync(join(folder, name), typeof contents === 'string' ? contents : JSON.stringify(contents));
  return folder;
}

const chatOf = (id) =>
  traced('generate', generation({ model: choose(id), prompt: 'Hi', chat: {}, maxTokens: 2 }));
const promptOf = ({ runs }) => textOf(runs[0].tokens.filter(({ origin }) => origin === 'prompt'));

test('a start is taken only if PEFT leaves the base model alone under it', async () => {
  const fromData = ['astra', 'corda', 'loftq', 'lora_ga', 'one_of_next_year'].map((start) => [start, false]);
  for (const [start, isSafe] of [...readFixture('config-variants.json').startKeepsBase, ...fromData]) {
    const folder = lora({ init_lora_weights: start });
    if (isSafe) assert.equal((await resolveCheckpoint(folder)).lora, folder);
    else
      await assert.rejects(
        resolveCheckpoint(folder),
        inputError(new RegExp(`started by "${start}".*Merge it`)),
      );
  }
});

test('a variant is refused, even one that is not known by name', async () => {
  for (const option of ['kasa_config', 'use_something_new', 'something_new_config'])
    await refuses(
      'loadModel',
      { model: choose(lora({ [option]: { on: true } })) },
      new RegExp(`uses ${option}`),
    );
});

test('one that changes experts is refused, whether they are stacked or not', async () => {
  const ofMixture = (change = {}) =>
    copyOf(join(FIXTURES, 'fitting', 'gemma4-moe-lora'), 'adapter_config.json', {
      base_model_name_or_path: familyFolder('gemma4-moe'),
      ...change,
    });
  const declared = ofMixture({ target_parameters: ['experts.gate_up_proj'] });
  await refuses('loadModel', { model: choose(declared) }, /uses target_parameters/);
  for (const module of ['experts', 'experts.0.up_proj']) {
    const [folder, at] = [ofMixture(), 'base_model.model.model.layers.0'];
    const names = ['A', 'B'].map((half) => [
      `${at}.mlp.up_proj.lora_${half}.weight`,
      `${at}.${module}.lora_${half}.weight`,
    ]);
    renameTensors(folder, Object.fromEntries(names), 'adapter_model.safetensors');
    await refuses('loadModel', { model: choose(folder) }, /changes the experts of a mixture/);
  }
});

for (const [name, contents] of Object.entries({
  'chat_template.jinja': TEMPLATE,
  'tokenizer_config.json': { chat_template: TEMPLATE },
  'chat_template.json': { chat_template: TEMPLATE },
})) {
  test(`its own template in ${name} comes before its base's`, async (t) => {
    const base = copyFamily(t, 'llama');
    writeFileSync(join(base, 'chat_template.jinja'), 'Base: {{ messages[-1].content }}');
    const change = { base_model_name_or_path: base };
    assert.equal(promptOf(await chatOf(lora(change, { 'tokenizer_config.json': {} }))), 'Base: Hi');
    assert.equal(promptOf(await chatOf(lora(change, { [name]: contents }))), 'Q: Hi<|endoftext|>');
  });
}

test('a template that changes while the model is loaded gives a new revision and a new prompt', async () => {
  const folder = lora({}, { 'chat_template.jinja': TEMPLATE });
  const before = await chatOf(folder);
  writeFileSync(join(folder, 'chat_template.jinja'), TEMPLATE.replace('Q', 'R'));
  const after = await chatOf(folder);
  assert.equal(isSameRevision(before.model, after.model), false);
  assert.equal(promptOf(after), 'R: Hi<|endoftext|>');
});

test("its own end token and added tokens count, and it can still read its base's trace", async () => {
  const definition = readFixture('families', 'llama', 'tokenizer.json');
  definition.added_tokens.push({ id: 384, content: '<pad>', special: true });
  const folder = lora({}, { 'tokenizer.json': definition, 'tokenizer_config.json': { eos_token: '!' } });
  const tokenizer = await loadTokenizer(await resolveCheckpoint(folder));
  assert.deepEqual(tokenizer.endTokens, [383, definition.model.vocab['!']]);
  assert.deepEqual(tokenizer.encode('<pad>'), [{ id: 384, text: '<pad>' }]);

  const trace = await traced('generate', generation({ model: choose(familyFolder('llama')), maxTokens: 2 }));
  const { runs } = await traced('reread', rereading(trace, { model: choose(folder) }), trace);
  assert.equal(runs[1].model.id, folder);
  const other = lora({}, { 'tokenizer.json': readFixture('families', 'mistral', 'tokenizer.json') });
  await refuses('reread', rereading(trace, { model: choose(other) }), /has another tokenizer/);
});

test('its released revision is recognised, and a released sample is shown with the prompt that it had', async () => {
  const root = scratchFolder();
  const [base, folder] = [join(root, 'families', 'llama'), join(root, 'fitting', 'lora')];
  cpSync(familyFolder('llama'), base, { recursive: true });
  cpSync(SOURCE, folder, { recursive: true });
  writeFileSync(join(base, 'chat_template.jinja'), 'Base: {{ messages[-1].content }}');
  assert.equal((await resolveCheckpoint(folder)).revision, RELEASED);

  writeFileSync(join(folder, 'chat_template.jinja'), TEMPLATE);
  const sample = { seed: 0, row: 0, sample: 0, ids: [] };
  const replay = async (revision) =>
    promptOf(
      await traced(
        'replay',
        generation({ model: choose(folder), revision, prompt: 'Hi', chat: {}, strategy: null, sample }),
      ),
    );
  assert.equal(await replay(RELEASED), 'Base: Hi');
  assert.equal(await replay((await resolveCheckpoint(folder)).revision), 'Q: Hi<|endoftext|>');
});
