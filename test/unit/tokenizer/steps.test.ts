// Each kind of step in a tokenizer.json, against the `tokenizers` package, and a template's date against Python.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { crc32 } from 'node:zlib';
import { resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { textOf } from '../../../src/trace/runs';
import { familyFolder, readFixture } from '../../support/lens';
import { missingModel, skipBecause } from '../../support/needs';
import { inputError } from '../../support/scratch';
import { chatTokens, openChanged } from '../../support/tokenizers';

const { texts, trained, cases, dates } = readFixture('tokenizer-steps.json');

for (const [name, { source, patch = {}, ids, sums }] of Object.entries(cases) as never[]) {
  test(`${name}: the ids of the tokenizers package`, async (t) => {
    if (!trained[source] && skipBecause(t, await missingModel(source))) return;
    const folder = trained[source] ? familyFolder('gpt2') : (await resolveCheckpoint(source)).reader.path;
    const tokenizer = await openChanged(folder, { 'tokenizer.json': { ...trained[source], ...patch } });
    texts.forEach((text, index) => {
      const pieces = tokenizer.encode(text);
      const ours = pieces.map(({ id }) => id);
      if (index < ids.length) assert.deepEqual(ours, ids[index], JSON.stringify(text));
      else assert.equal(crc32(ours.join()), sums[index - ids.length], JSON.stringify(text));
      if (tokenizer.encode(text, { bare: true }).length > 0) assert.equal(textOf(pieces), text);
    });
  });
}

test('a step that is not implemented is refused by name', async () => {
  const { model } = readFixture('families', 'gpt2', 'tokenizer.json');
  for (const [patch, message] of [
    [{ normalizer: { type: 'Nmt' } }, /the normalizer Nmt/],
    [{ pre_tokenizer: { type: 'FixedLength', length: 5 } }, /the pre-tokenizer FixedLength/],
    [{ pre_tokenizer: { type: 'Punctuation', behavior: 'Doubled' } }, /behavior "Doubled"/],
    [{ model: { ...model, continuing_subword_prefix: '##' } }, /continuing_subword_prefix/],
  ])
    await assert.rejects(openChanged(familyFolder('gpt2'), { 'tokenizer.json': patch }), inputError(message));
});

const withTemplate = (template) => openChanged(familyFolder('gpt2'), { 'chat_template.jinja': template });

test("strftime_now gives Python's date, and refuses a directive that it does not know", async (t) => {
  const tokenizer = await withTemplate(
    '{% if strftime_now is defined %}{{ strftime_now(messages[0].content) }}{% endif %}',
  );
  for (const {
    date: [year, month, ...rest],
    format,
    text,
  } of dates) {
    t.mock.timers.enable({ apis: ['Date'], now: new Date(year, month - 1, ...rest) });
    assert.equal(textOf(chatTokens(tokenizer, format, {})), text);
    t.mock.timers.reset();
  }
  for (const format of ['%V', '%-A', '%10d', '%'])
    assert.throws(() => chatTokens(tokenizer, format, {}), inputError(/strftime_now does not implement %/));
});

test('the start of a template keeps its white space, but for that before a block', async () => {
  assert.equal(textOf(chatTokens(await withTemplate('\n  Q'), '', {})), '\n  Q');
  assert.equal(textOf(chatTokens(await withTemplate('  {% if true %}\nQ{% endif %}'), '', {})), 'Q');
});
