// From a data file to the experiment that New Experiment would write for it. The rows are model-written.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { STAGES } from '../../../src/decoding/catalogue';
import { describeMetricsJob } from '../../../src/engine/jobs/describe';
import { describeDataSet } from '../../../src/evaluation/data-set/describe';
import { readExperimentConfig } from '../../../src/experiment/config';
import { notesOn, printDraft, type Draft } from '../../../src/extension/experiments/draft';
import {
  metricOptions,
  suggestColumns,
  suggestedMetrics,
} from '../../../src/extension/experiments/suggestions';
import { scratchFolder } from '../../support/scratch';

const folder = scratchFolder();
const METRICS = describeMetricsJob();
const PROSE = 'The tide went out and left the boats lying on their sides in the mud. '.repeat(9);
const QUESTION = 'Which is a colour?';
const ASKED = { role: 'user', content: QUESTION };

function describeText(text: string, name = 'data.jsonl', rows = 2) {
  writeFileSync(join(folder, name), text);
  return describeDataSet(join(folder, name), rows);
}

async function draftFor(row: object, changes: Partial<Draft> = {}, copies = 3): Promise<Draft> {
  const data = await describeText(`${JSON.stringify(row)}\n`.repeat(copies));
  const columns = suggestColumns(data);
  const metrics = suggestedMetrics(data, columns);
  const model = { id: 'builtin:sums', precision: 'fp32' } as const;
  return {
    file: 'data.jsonl',
    data,
    columns,
    model,
    chat: false,
    strategies: ['greedy'],
    metrics,
    ...changes,
  };
}

function configOf(draft: Draft) {
  writeFileSync(join(folder, 'a.experiment.json'), printDraft(draft));
  return readExperimentConfig(join(folder, 'a.experiment.json'), { stages: STAGES });
}

/** A row, the columns that it means, the first metric, and the tokens that a base model is given. */
const SHAPES: Record<string, [object, object, string, number]> = {
  'a worked solution': [
    { question: QUESTION, answer: `${PROSE}\n#### 18` },
    { prompt: 'question', answer: 'answer' },
    'accuracy',
    256,
  ],
  'an essay that is called an answer': [
    { question: QUESTION, answer: PROSE },
    { prompt: 'question', reference: 'answer' },
    'mauve',
    128,
  ],
  'a continuation beside another output': [
    { guard: PROSE, reference: PROSE, prompt: 'The tide' },
    { prompt: 'prompt', reference: 'reference' },
    'mauve',
    128,
  ],
  'nested choices with their letters': [
    {
      question_id: 'q1',
      question: QUESTION,
      choices: { label: ['A', 'B'], text: ['salt', 'red'] },
      answerKey: 'B',
    },
    { prompt: 'question', answer: 'answerKey', choices: 'choices.text' },
    'accuracy',
    32,
  ],
  'nested accepted answers': [
    { doc: { context: PROSE, question: QUESTION }, answers: { answer_start: [4], text: ['red'] } },
    { prompt: 'doc.question', answer: 'answers.text' },
    'accuracy',
    32,
  ],
  'an output of one word': [
    { instruction: QUESTION, input: '', output: 'red' },
    { prompt: 'instruction', answer: 'output' },
    'accuracy',
    32,
  ],
  'a conversation with a reply': [
    { prompt: QUESTION, messages: [ASKED, { role: 'assistant', content: [{ type: 'text', text: PROSE }] }] },
    { messages: 'messages' },
    'mauve',
    128,
  ],
  'a ShareGPT conversation that ends in a marked answer': [
    {
      conversations: [
        { from: 'human', value: QUESTION },
        { from: 'gpt', value: `${PROSE}\\boxed{18}` },
      ],
    },
    { messages: 'conversations', answer: 'conversations.-1.value' },
    'accuracy',
    256,
  ],
  'a nested conversation with no reply': [
    { custom_id: 'a', body: { model: 'any', messages: [ASKED] } },
    { messages: 'body.messages' },
    'diversity',
    128,
  ],
  'names that tell nothing': [{ nr: 7, zeile: 'Es war einmal' }, { prompt: 'zeile' }, 'diversity', 128],
};

for (const [shape, [row, columns, metric, maxTokens]] of Object.entries(SHAPES)) {
  test(`${shape}: the columns are found, and every metric on offer is accepted`, async () => {
    const draft = await draftFor(row);
    assert.deepEqual([draft.columns, draft.metrics[0]], [columns, metric]);
    const options = metricOptions(METRICS, draft.data, draft.columns);
    assert.deepEqual(
      options.filter(({ isSuggested }) => isSuggested).map(({ name }) => name),
      draft.metrics,
    );

    const { settings, rows, needs, warnings } = await configOf(draft);
    assert.deepEqual(
      [settings.maxTokens, rows.length, needs.has('encoder'), warnings],
      [maxTokens, 2, false, []],
    );
    const offered = options.map(({ name }) => name);
    await configOf({ ...draft, metrics: offered });
    for (const { name } of METRICS.filter((other) => !offered.includes(other.name)))
      await assert.rejects(configOf({ ...draft, metrics: [name] }), /needs (gold answers|human text)/);
  });
}

test('choices are put to the model, and only a base model gets a quiz and a stop string', async () => {
  const row = { question: QUESTION, options: ['salt', 'red'], answer: 'B' };
  const base = await configOf(await draftFor(row));
  assert.equal(base.rows[0].prompt, `Question: ${QUESTION}\nA. salt\nB. red\nAnswer:`);
  assert.deepEqual([base.settings.stop, base.settings.chat], [['\nQuestion:'], null]);
  const chat = await configOf(await draftFor(row, { chat: true }));
  assert.match(chat.rows[0].prompt, /^Which is a colour\?\nA\. salt\nB\. red\nAnswer with the letter/);
  assert.deepEqual([chat.settings.stop, chat.settings.chat], [undefined, {}]);
  assert.equal((await configOf(await draftFor({ prompt: '2 + 2 =', answer: 4 }))).rows[0].prompt, '2 + 2 =');
});

test('the user is told of rows and columns that are left out, and a small file is used whole', async () => {
  const notes = notesOn(await draftFor({ passage: PROSE, question: QUESTION, answer: 'red' }));
  assert.match(notes.join(' '), /only the first 2 rows.* will not see \{passage\}/);
  const small = await draftFor({ prompt: 'The tide', reference: PROSE }, {}, 2);
  assert.deepEqual([notesOn(small), JSON.parse(printDraft(small)).data.rows], [[], undefined]);
  assert.ok(!small.metrics.includes('mauve'));
});

test('a column with gaps is not the first guess, and one that rows lack is left out', async () => {
  const data = await describeText('{"note":"a","prompt":"A b","text":"C d"}\n{"prompt":" ","text":"E f"}\n');
  assert.deepEqual(
    data.columns.map(({ name, emptyRows }) => [name, emptyRows]),
    [
      ['prompt', 1],
      ['text', 0],
    ],
  );
  assert.deepEqual(suggestColumns(data), { prompt: 'text' });
});

test('columns are found in every kind of file', async () => {
  const namesIn = async (text: string, name: string) =>
    (await describeText(text, name)).columns.map((column) => `${column.name}=${column.preview}`);
  assert.deepEqual(await namesIn('One, two, three\nFour, five, six\n', 'a.txt'), ['text=One, two, three']);
  assert.deepEqual(await namesIn('["One", "Two"]', 'a.json'), ['text=One']);
  for (const [text, name] of [
    ['Title\n,q,a\n0,x,y\n', 'a.csv'],
    ['q\ta\nx\ty\n', 'a.txt'],
    ['{"q": {"0": "x", "1": "z"}, "a": {"0": "y", "1": "z"}}', 'a.json'],
    ['{"version": 1, "data": [{"q": "x", "a": "y"}]}', 'a.json'],
  ])
    assert.deepEqual(await namesIn(text, name), ['q=x', 'a=y'], text);
  for (const name of ['pandas.xlsx', 'zstd.parquet', 'file.arrow', 'numpy-cells.csv']) {
    const data = await describeDataSet(join('test/fixtures/data-sets/same', name), 5);
    assert.deepEqual(
      suggestColumns(data),
      { prompt: 'question', answer: 'answer', choices: 'choices.text' },
      name,
    );
  }
  await assert.rejects(describeText('', 'a.csv'), { name: 'InputError', message: /has no rows/ });
  await assert.rejects(describeText('{"a": 1}\n{"a": \n', 'a.jsonl'), /line 2: not valid JSON/);
});

test('any names come back from the printed file as they were', async () => {
  const draft = await draftFor({ prompt: 'The tide' });
  const text = fc.string({ unit: fc.constantFrom(...'[]{}\n "\\,a') });
  fc.assert(
    fc.property(text, text, (file, prompt) => {
      const { data, strategies } = JSON.parse(
        printDraft({ ...draft, file, columns: { prompt }, strategies: [file] }),
      );
      assert.deepEqual([data.file, data.prompt, strategies], [file, prompt, [file]]);
    }),
    { seed: 1, numRuns: 200 },
  );
});
