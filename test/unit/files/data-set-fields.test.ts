import assert from 'node:assert/strict';
import { test } from 'node:test';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { readDataSet, type DataSetOptions } from '../../../src/evaluation/data-set/read';
import { inputError, scratchFile } from '../../support/scratch';

type Columns = Record<string, string | undefined>;

const read = (name: string, contents: string, columns: Columns, options?: DataSetOptions<string>) =>
  readDataSet(scratchFile(name, contents), columns, options);
const jsonl = (...rows: unknown[]) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
const csv = (cell: string) => stringify([{ id: 1, gold: cell }], { header: true });
const gold = async (name: string, contents: string, path = 'gold') =>
  (await read(name, contents, { gold: path }, { lists: ['gold'] }))[0];

/** The keys of a line that lm-evaluation-harness writes with --log_samples. */
const logged = (id: number) => ({
  doc_id: id,
  doc: { question: `${id} + 1?`, answer: `#### ${id + 1}` },
  target: `#### ${id + 1}`,
  arguments: { gen_args_0: { arg_0: `Q: ${id} + 1?`, arg_1: { until: ['Q:'] } } },
  resps: [[` It is ${id + 1}.`]],
  filtered_resps: [`${id + 1}`],
  exact_match: 1,
});
const ARC = { choices: { text: ['ice', 'steam'], label: ['A', 'B'] } };
const VQA = {
  answers: [
    { answer: 'two', answer_id: 1 },
    { answer: '2', answer_id: 2 },
  ],
};

test('a path reaches the fields of a sample log, even one of a single line', async () => {
  const columns = { prompt: 'doc.question', text: 'resps.0.0', answer: 'Filtered_Resps.0' };
  const first = { prompt: '1 + 1?', text: ' It is 2.', answer: '2' };
  for (const log of [jsonl(logged(1), logged(2)), jsonl(logged(1))]) {
    assert.deepEqual((await read('a.jsonl', log, columns))[0].cells, first);
    assert.deepEqual((await read('a.jsonl', log, { text: 'resps.0.0' }))[0].cells, { text: first.text });
  }
});

test('a column with the very name comes before a path', async () => {
  const row = { 'a.b': 'flat', a: { b: 'nested', 'c.d': { e: 'dotted' } } };
  const [{ cells }] = await read('a.jsonl', jsonl(row, row), { one: 'a.b', two: 'a.c.d.e', again: 'a.b' });
  assert.deepEqual(cells, { one: 'flat', two: 'dotted', again: 'flat' });
});

test('a path ends at a list, or gives a field of each item', async () => {
  assert.deepEqual(await gold('a.jsonl', jsonl(ARC, ARC), 'choices.text'), {
    place: 'line 1',
    cells: { gold: '["ice","steam"]' },
    lists: { gold: ['ice', 'steam'] },
  });
  assert.deepEqual((await gold('a.jsonl', jsonl(VQA, VQA), 'answers.answer')).lists.gold, ['two', '2']);
  const ids = await gold('a.jsonl', jsonl(VQA, VQA), 'answers.answer_id');
  assert.deepEqual([ids.cells.gold, ids.lists.gold], ['[1,2]', ['1', '2']]);
});

test('a path leads into an object that pandas wrote into a cell', async () => {
  const cell = "{'text': array(['ice', 'steam'],\n      dtype=object), 'start': array([3, 4], dtype=int32)}";
  assert.deepEqual((await gold('a.csv', csv(cell), 'gold.text')).lists.gold, ['ice', 'steam']);
  assert.equal((await gold('a.csv', csv(cell), 'gold.start.1')).cells.gold, '4');
});

for (const [text, items] of [
  ["['B']", ['B']],
  ["['a' 'b'\n 'c']", ['a', 'b', 'c']],
  [`["it's", 'b']`, ["it's", 'b']],
  ['["\\u00e9", "a/b"]', ['é', 'a/b']],
  ["['\\\\frac12', 'a\\nb', '\\xa0\\U0001f60a', '\\'\"']", ['\\frac12', 'a\nb', '\xa0😊', `'"`]],
  ["[np.str_('a'), np.str_('b')]", ['a', 'b']],
  ['[]', []],
  ['[1, 2]', undefined],
  ['[1, 2, ..., 9]', undefined],
  ['[a, b]', undefined],
  ["['a''b']", undefined],
  ["['a'] or ['b']", undefined],
  ['['.repeat(9999) + "'a'" + ']'.repeat(9999), undefined],
] as const) {
  test(`the text ${JSON.stringify(text.slice(0, 30))} is ${items ? 'a' : 'no'} list`, async () => {
    const { cells, lists } = await gold('a.csv', csv(text));
    assert.deepEqual([cells.gold, lists.gold], [text, items]);
  });
}

test('a list with lost items is refused', async () => {
  await assert.rejects(gold('a.csv', csv("['a' 'b' ... 'y' 'z']")), inputError(/NumPy shortened/));
  await assert.rejects(gold('a.csv', csv("['a', nan]")), inputError(/item that has no value/));
  await assert.rejects(gold('a.json', '[{"gold": ["a", null]}]'), inputError(/item that has no value/));
});

test('a path that leads nowhere says where it ends', async () => {
  const log = jsonl(logged(1), logged(2));
  for (const [path, message] of [
    ['doc.query', /line 1: "doc.query" is missing, as "doc" has no such field.*"question", "answer"/],
    ['resps.0.1', /"resps.0" has 1 items/],
    ['target.x', /"target" holds no list or object/],
    ['doc.constructor', /no such field/],
    ['resps', /"resps" holds a list.*such as "resps.0.0"\./],
    ['doc', /"doc" holds an object.*such as "doc.question" or "doc.answer"\./],
  ] as const) {
    await assert.rejects(read('a.jsonl', log, { text: path }), inputError(message));
  }
  await assert.rejects(
    gold('a.jsonl', jsonl(VQA, VQA), 'answers'),
    inputError(/such as "answers.answer" or/),
  );
});

test('every path that a refusal suggests can be read', async () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom('a', 1, null),
      fc.array(tie('value'), { maxLength: 2 }),
      fc.dictionary(fc.constantFrom('x', 'y'), tie('value')),
    ),
  }));
  let followed = 0;
  const property = fc.asyncProperty(value, fc.boolean(), async (field, list) => {
    const attempt = (path: string) =>
      read('a.json', JSON.stringify([{ field }]), { role: path }, { lists: list ? ['role'] : [] });
    const message = await attempt('field').then(
      () => '',
      (error: Error) => error.message,
    );
    for (const [, path] of (message.split('such as')[1] ?? '').matchAll(/"(.*?)"/g)) {
      await attempt(path);
      followed++;
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
  assert.ok(followed > 20);
});

test('an optional role is left out where it is absent, or unusable under its default name', async () => {
  const options = { optional: ['choices'], lists: ['choices'] };
  const columns = { text: undefined, choices: undefined };
  for (const [name, contents] of [
    ['a.csv', 'id,text\n1,a\n'],
    ['a.txt', 'a\n'],
    ['a.json', '["a"]'],
    ['a.json', '{"text": ["a"], "choices": 4}'],
    ['a.jsonl', jsonl({ text: 'a', ...ARC })],
    ['a.jsonl', jsonl({ text: 'a', choices: null })],
  ]) {
    const [{ cells, lists }] = await read(name, contents, columns, options);
    assert.deepEqual([cells, lists], [{ text: 'a' }, {}], contents);
  }
  const arc = jsonl({ text: 'a', ...ARC });
  assert.deepEqual((await read('a.jsonl', arc, { ...columns, choices: 'choices.x' }, options))[0].lists, {});
  await assert.rejects(
    read('a.jsonl', arc, { ...columns, choices: 'choices' }, options),
    inputError(/such as "choices.text"/),
  );
});

test('a fault after the rows that are asked for does not matter', async () => {
  for (const [name, contents] of [
    ['a.csv', 'id,text\n1,a\n\n,\n2,b\n3,"c\n'],
    ['a.tsv', 'id\ttext\n1" \ta\n\n2\tb\n3\n'],
    ['a.jsonl', `${jsonl({ text: 'a' }, { text: 'b' })}{"text": `],
    ['a.json', '["a", "b", null]'],
  ]) {
    const rows = await read(name, contents, { text: undefined }, { rows: 2 });
    assert.deepEqual(rows.map(({ cells }) => cells.text).join(), 'a,b', name);
    await assert.rejects(read(name, contents, { text: undefined }), inputError(/./));
  }
});

test('two roles may name the one column of plain text', async () => {
  const rows = await read('a.txt', 'a\nb\n', { prompt: 'text', '{text}': 'text' }, { rows: 1 });
  assert.deepEqual(rows, [{ place: 'line 1', cells: { prompt: 'a', '{text}': 'a' }, lists: {} }]);
});
