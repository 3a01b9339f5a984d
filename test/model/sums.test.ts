import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { decode } from '../../src/decoding/decode';
import { prefixesOf } from '../../src/decoding/prefix';
import { createStrategy } from '../../src/decoding/strategy';
import { builtinFolder } from '../../src/model/checkpoint/builtin';
import { readFixture } from '../support/lens';
import { openModel } from '../support/models';
import { chatTokens } from '../support/tokenizers';

const folder = builtinFolder('builtin:sums');
const rows = readFileSync(join(folder, 'questions.jsonl'), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

test('builtin:sums', async (t) => {
  const pair = await openModel('builtin:sums');
  t.after(() => pair.model.dispose());
  const strategy = await createStrategy('greedy', pair);
  const reply = async ({ question }, chat) => {
    const pieces = chat ? chatTokens(pair.tokenizer, question, chat) : pair.tokenizer.encode(question);
    const prefix = prefixesOf(pieces.map(({ id }) => id)).at(-1);
    return (await decode(strategy, { prefix, maxTokens: 48, lens: false, seed: 0, row: 0, sample: 0 }))
      .tokens;
  };
  const recorded = readFixture('lens', 'sums.json');

  await t.test('is a small Qwen3, labelled as a demo', () => {
    const { family, layers, demo } = pair.model.info;
    assert.deepEqual({ family, layers, demo }, { family: 'Qwen3', layers: 6, demo: true });
    assert.ok(readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0) <= 5e6);
  });

  for (const { name, chat, replies } of recorded) {
    await t.test(`replies as in Transformers: ${name}`, async () => {
      const own = await Promise.all(rows.slice(0, replies.length).map((row) => reply(row, chat)));
      assert.deepEqual(
        own.map((tokens) => tokens.map(({ id }) => id)),
        replies,
      );
    });
  }

  await t.test('gets between half and nine tenths of unseen sums right', async () => {
    let right = 0;
    for (let first = 0; first < rows.length; first += 10) {
      const batch = rows.slice(first, first + 10);
      const replies = await Promise.all(batch.map((row) => reply(row, {})));
      const answers = replies.map((tokens) =>
        tokens
          .map(({ text }) => text)
          .join('')
          .match(/\d+/g)
          .at(-1),
      );
      right += answers.filter((answer, at) => answer === batch[at].answer).length;
    }
    assert.equal(right / rows.length, recorded[0].accuracy);
    assert.ok(right / rows.length >= 0.5 && right / rows.length <= 0.9);
  });
});
