import assert from 'node:assert/strict';
import { truncateSync } from 'node:fs';
import { test } from 'node:test';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { MAX_DATA_SET_BYTES, readDataSet } from '../../../src/evaluation/data-set/read';
import { inputError, scratchFile } from '../../support/scratch';

const ROWS = [
  { question: 'Café, or “tea”?', answer: ' Both; say "please".\nThen wait.' },
  { question: '1+1=', answer: '2' },
];
const COLUMNS = { question: 'question', answer: 'answer' };
const CSV = 'question,answer\n"Café, or “tea”?"," Both; say ""please"".\nThen wait."\n1+1=,2\n';
const SEMICOLONS = 'question;answer\nCafé, or “tea”?;" Both; say ""please"".\nThen wait."\n1+1=;2\n';
const TSV = 'question\tanswer\nCafé, or “tea”?\t" Both; say ""please"".\nThen wait."\n1+1=\t2\n';
const JSONL = ROWS.map((row) => `${JSON.stringify(row)}\n`).join('');

const read = async (name, contents, columns: Record<string, string | undefined> = COLUMNS) =>
  (await readDataSet(scratchFile(name, contents), columns)).map(({ cells }) => cells);
const texts = async (name, contents, column?) =>
  (await read(name, contents, { text: column })).map(({ text }) => text);
const column = (name) => ROWS.map((row) => row[name]);

const SHAPES = {
  'clean.csv': CSV,
  'semicolons.csv': SEMICOLONS,
  'declared.csv': `sep=;\n${SEMICOLONS}`,
  'title.csv': `Sums, "first" draft\nQuestion,\n,\n${CSV}`,
  'blank-rows.csv': `\n${CSV.replace('1+1', '\n,\n  \n1+1')},\n`,
  'capitals.csv': CSV.replace('question,answer', 'QUESTION ,Answer'),
  'spaced.csv': 'question, answer\n"Café, or “tea”?"," Both; say ""please"".\nThen wait."\n1+1=, 2',
  'index.csv': ',question,answer,\n0,"Café, or “tea”?"," Both; say ""please"".\nThen wait.",\n1,1+1=,2,\n',
  'clean.tsv': TSV,
  'excel.txt': TSV,
  'clean.jsonl': JSONL,
  'blank-rows.jsonl': `\n${JSONL.replace('\n', '\n \n')}\n`,
  'capitals.jsonl': JSONL.replaceAll('"answer"', '"Answer"').replace('"2"', '2'),
  'lines.json': JSONL,
  'no-extension': JSONL,
  'array.json': JSON.stringify(ROWS, null, 2),
  'array.jsonl': `[\n${ROWS.map((row) => JSON.stringify(row)).join(',\n')}\n]`,
  'wrapped.json': JSON.stringify({ version: 1, data: ROWS }),
  'columns.json': JSON.stringify({ question: column('question'), answer: column('answer') }),
  'pandas.json': JSON.stringify({ question: { ...column('question') }, answer: { ...column('answer') } }),
};

const ENCODINGS = {
  'UTF-8': (text) => text,
  'a BOM and CRLF': (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE without a BOM': (text) => Buffer.from(text, 'utf16le').swap16(),
  'Windows-1252': (text) => Buffer.from(text.replace('“', '\x93').replace('”', '\x94'), 'latin1'),
};

for (const [name, text] of Object.entries(SHAPES)) {
  test(`${name} gives the clean rows in every encoding`, async () => {
    for (const [encoding, encode] of Object.entries(ENCODINGS)) {
      assert.deepEqual(await read(name, encode(text)), ROWS, encoding);
    }
  });
}

test('plain text has a row on each line that is not blank', async () => {
  assert.deepEqual(await texts('a.txt', 'One, "two"\r\n\r\n three\r\n'), ['One, "two"', ' three']);
  assert.deepEqual(await texts('a.txt', '[1] A note\n{x} too'), ['[1] A note', '{x} too']);
});

test('a role without a name takes the column that is called as it is', async () => {
  assert.deepEqual(await texts('a.csv', 'id,Text\n1,a\n'), ['a']);
  assert.deepEqual(await texts('a.json', '["a", "b"]'), ['a', 'b']);
  assert.deepEqual(await texts('a.jsonl', '{"text": "a"}'), ['a']);
});

test('the commas of a table with one column are text', async () => {
  assert.deepEqual(await texts('a.csv', 'story\nOne, two\n"Three, four"\n', 'story'), [
    'One, two',
    'Three, four',
  ]);
});

test('TSV that was written with no quoting keeps its quotes', async () => {
  assert.deepEqual(await texts('a.tsv', 'id\ttext\n1\t"Hi," she said\n2\ta 5" disk\n'), [
    '"Hi," she said',
    'a 5" disk',
  ]);
});

test('a row knows the line on which it starts', async () => {
  const rows = await readDataSet(scratchFile('a.csv', `Title\n\n${CSV}`), COLUMNS);
  assert.deepEqual(
    rows.map(({ place }) => place),
    ['line 4', 'line 6'],
  );
});

for (const [fault, name, contents, message] of [
  ['an unquoted delimiter', 'a.csv', `${CSV}a,b,c\n`, /line 5 has 3 cells, and the header has 2/],
  ['a short row', 'a.csv', `${CSV}\nTotal\n`, /line 6 has 1 cells/],
  ['an open quote', 'a.csv', `${CSV}a,"b\nc,d\n`, /line 5: a quote is never closed/],
  ['a stray quote', 'a.csv', `${CSV}a,"b" c\n`, /line 5: a quote is out of place/],
  ['a second header', 'a.csv', CSV + CSV, /line 5 repeats the header/],
  ['two columns of one name', 'a.csv', 'question,answer,answer\na,b,c', /2 columns are called "answer"/],
  ['a missing column', 'a.csv', 'Title\nquestion;reply\na;b', /no column "answer".*"question", "reply"/],
  ['no header', 'a.csv', 'a,b\nc,d', /no column "question"/],
  ['only a header', 'a.csv', 'question,answer\n', /no rows/],
  ['nothing in it', 'a.jsonl', '\n', /no rows/],
  ['a cut line', 'a.jsonl', `${JSONL}{"question": "a`, /line 3: not valid JSON/],
  ['a cut array', 'a.json', SHAPES['array.json'].slice(0, 40), /line 3: not valid JSON/],
  ['a missing key', 'a.jsonl', `${JSONL}{"question": "a"}`, /line 3 has no column "answer"/],
  ['NaN', 'a.jsonl', `${JSONL}{"question": "a", "answer": NaN}`, /line 3: "answer" has no value/],
  ['a list in a cell', 'a.json', '[{"question": "a", "answer": ["b"]}]', /row 1: "answer" holds a list/],
  ['a long number', 'a.json', '[{"question": "a", "answer": 12345678901234567890}]', /too long/],
  ['uneven columns', 'a.json', '{"question": ["a", "b"], "answer": ["c"]}', /row 2: "answer" has no value/],
  ['two splits', 'a.json', JSON.stringify({ train: ROWS, test: ROWS }), /several lists.*"train", "test"/],
  ['a workbook', 'a.csv', 'PK\x03\x04', /workbook/],
  [
    'another code page',
    'a.csv',
    Buffer.from('question,answer\na,\xcf\xf0\xe8\xe2\xe5\xf2', 'latin1'),
    /line 2: not UTF-8/,
  ],
] as const) {
  test(`a file with ${fault} is refused`, () => assert.rejects(read(name, contents), inputError(message)));
}

test('what could be a table or plain text is refused', async () => {
  await assert.rejects(texts('a.txt', 'id\tstory\n1\tOnce\n'), inputError(/Name its column/));
  await assert.rejects(
    texts('a.csv', 'Text\nid,text\n1,a\n'),
    inputError(/line 1 or line 2 could be the header/),
  );
});

test('a file over the limit is refused before it is read', async () => {
  const path = scratchFile('a.csv', '');
  truncateSync(path, MAX_DATA_SET_BYTES + 1);
  await assert.rejects(readDataSet(path, COLUMNS), inputError(/limit of 200 MB/));
});

test('whatever csv-stringify writes is read back', async () => {
  const cell = fc.string({ unit: fc.constantFrom(...'a ,;"\t\n|é😊') });
  const rows = fc.array(fc.record({ question: cell.map((text) => `q${text}`), answer: cell }), {
    minLength: 1,
  });
  const property = fc.asyncProperty(rows, fc.constantFrom(',', ';', '\t'), async (rows, delimiter) => {
    const plain = rows.map((row) => ({ ...row }));
    assert.deepEqual(await read('a.csv', stringify(plain, { header: true, delimiter })), plain);
  });
  await fc.assert(property, { seed: 1 });
});

test('a damaged file is read or is refused in one line', async () => {
  const shape = fc.constantFrom(...Object.entries(SHAPES));
  const noise = fc.string({ unit: fc.constantFrom(...'a,;"\t\n{}[]:\\1'), maxLength: 3 });
  const property = fc.asyncProperty(
    shape,
    fc.nat(120),
    fc.nat(9),
    noise,
    async ([name, text], at, cut, added) => {
      const rows = await read(name, text.slice(0, at) + added + text.slice(at + cut)).catch((error) => {
        inputError(/./)(error);
        return [];
      });
      for (const row of rows)
        assert.deepEqual(
          Object.values(row).map((cell) => typeof cell),
          ['string', 'string'],
        );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 400 });
});
