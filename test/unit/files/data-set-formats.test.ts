// The files are written by test/reference/data_sets.py.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { unzipSync, zipSync } from 'fflate';
import { readDataSet } from '../../../src/evaluation/data-set/read';
import { inputError, scratchFile, scratchFolder } from '../../support/scratch';

const FOLDER = join(__dirname, '../../fixtures/data-sets');
const fixture = (name: string) => join(FOLDER, name);
const bytesOf = (name: string) => readFileSync(fixture(name));
const column = async (path: string, name = 'text', rows?: number) =>
  (await readDataSet(path, { text: name }, { rows })).map(({ cells }) => cells.text);

const PLAIN = bytesOf('plain.jsonl')
  .toString()
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line))
  .map(({ question, answer, id, aliases, choices, votes }) => ({
    texts: [question, answer, String(id), choices.label[1]],
    lists: { aliases, choices: choices.text, votes: votes.map((vote) => vote.answer) },
  }));

async function table(path: string, rows?: number) {
  const columns = {
    question: undefined,
    answer: 'Answer',
    id: 'id',
    label: 'choices.label.1',
    hint: undefined,
  };
  const read = await readDataSet(
    path,
    { ...columns, aliases: 'aliases', choices: 'choices.text', votes: 'votes.answer' },
    { lists: ['aliases', 'choices', 'votes'], optional: ['hint'], rows },
  );
  return read.map(({ cells, lists }) => ({
    texts: [cells.question, cells.answer, cells.id, cells.label],
    lists,
  }));
}

for (const name of readdirSync(fixture('same'))) {
  test(`${name} gives the rows of the plain file`, async () => {
    assert.deepEqual(await table(fixture(`same/${name}`)), PLAIN);
    assert.deepEqual(await table(fixture(`same/${name}`), 1), PLAIN.slice(0, 1));
  });
}

test('the contents tell the format, whatever the name', async () => {
  const sources = ['pandas.parquet', 'pandas.feather', 'zstd-stream.arrow', 'title.xlsx', 'numpy-cells.csv'];
  for (const source of [...sources.map((name) => `same/${name}`), 'plain.jsonl']) {
    for (const name of ['a.csv', 'a.jsonl', 'a.parquet', 'a.xlsx', 'a.gz', 'a']) {
      assert.deepEqual(await table(scratchFile(name, bytesOf(source))), PLAIN, `${source} as ${name}`);
    }
    assert.deepEqual(await table(scratchFile('a.gz', gzipSync(bytesOf(source)))), PLAIN, source);
  }
});

test('gzip holds any text format, also in several members', async () => {
  const members = Buffer.concat([gzipSync('One, two\n'), gzipSync('Three\n')]);
  assert.deepEqual(await column(scratchFile('a.txt.gz', members)), ['One, two', 'Three']);
  const utf16 = gzipSync(Buffer.from('\ufefftext\né\n', 'utf16le'));
  assert.deepEqual(await column(scratchFile('a.CSV.GZ', utf16)), ['é']);
});

const TYPED = JSON.parse(bytesOf('typed.json').toString());

for (const name of ['typed.parquet', 'typed.feather']) {
  test(`each type in ${name} reads as Python prints it`, async () => {
    for (const [path, texts] of Object.entries(TYPED.texts))
      assert.deepEqual(await column(fixture(name), path), texts, path);
  });

  test(`what has no text in ${name} is refused only where it is asked for`, async () => {
    await assert.rejects(column(fixture(name), 'null'), inputError(/row 2: "null" has no value/));
    await assert.rejects(column(fixture(name), 'nan'), inputError(/row 2: "nan" has no value/));
    await assert.rejects(column(fixture(name), 'image'), inputError(/row 1: "image" holds binary data/));
    await assert.rejects(column(fixture(name), 'duration'), inputError(/span of time/));
    await assert.rejects(column(fixture(name), 'nested'), inputError(/such as "nested.scores.0"/));
    await assert.rejects(column(fixture(name), 'story'), inputError(/no column "story".*"int64"/));
    assert.deepEqual(await column(fixture(name), 'null', 1), ['a']);
  });
}

test("Spark's ways to store decimals and times read the same", async () => {
  for (const name of ['decimal', 'timestamp'])
    assert.deepEqual(await column(fixture('typed-spark.parquet'), name), TYPED.texts[name]);
});

test('narrow floats have the digits that NumPy prints', async () => {
  for (const [name, texts] of Object.entries<string>(TYPED.floats))
    assert.deepEqual(
      (await column(fixture('floats.parquet'), name)).map(Number),
      texts.split(' ').map(Number),
    );
});

test('LZ4 blocks copy from the blocks before them', async () => {
  const texts = await column(fixture('blocks.feather'));
  assert.match(texts[0], /^0( (alpha|beta|gamma|delta)){200}$/);
  assert.deepEqual(
    texts,
    Array.from({ length: 150 }, (_, row) => row + texts[0].slice(1)),
  );
});

test("a workbook's cells keep their whole value, in the notation that they show", async () => {
  const expected = {
    date: '1944-06-06',
    long_date: '2024-02-29',
    month: '1944-06',
    moment: '2024-02-29 10:30:01',
    time: '10:30',
    elapsed: '26:00:05',
    percent: '7%',
    fine_percent: '12.345%',
    percent_sign: '7%',
    money: '1250.5',
    padded: '00501',
    flag: 'true',
    empty: '',
    sum: '0.3',
    blank_result: '',
  };
  const columns = Object.fromEntries(Object.keys(expected).map((name) => [name, name]));
  for (const name of ['cells.xlsx', 'cells-1904.xlsx'])
    assert.deepEqual(await readDataSet(fixture(name), columns), [
      { place: 'row 2', cells: expected, lists: {} },
    ]);
  assert.deepEqual(await column(fixture('cells.xlsx'), 'early_date'), ['1900-01-15']);
});

for (const [name, message] of [
  ['no_result', /row 2: "no_result" holds a formula with no result/],
  ['error', /row 2: "error" holds the error #DIV\/0!/],
  ['no_year', /date shown without its year/],
  ['long', /more digits than a workbook keeps/],
  ['story', /no column "story".*"date", "long_date"/],
] as const) {
  test(`a workbook's column "${name}" is refused`, () =>
    assert.rejects(column(fixture('cells.xlsx'), name), inputError(message)));
}

test("XlsxWriter's stand-in for a result is refused, and so is a text that it cut", async () => {
  await assert.rejects(column(fixture('xlsxwriter.xlsx'), 'sum'), inputError(/formula with no result/));
  await assert.rejects(column(fixture('xlsxwriter.xlsx'), 'story'), inputError(/likely cut off/));
  assert.deepEqual(await column(fixture('xlsxwriter.xlsx'), 'zero'), ['0']);
  assert.deepEqual(await column(fixture('calculated.xlsx'), 'difference'), ['0']);
});

test('a merged cell counts for each of its rows', async () => {
  assert.deepEqual(await column(fixture('merged.xlsx'), 'prompt'), ['p', 'p', 'q']);
});

test('a row names its sheet, and two sheets that fit are refused', async () => {
  const [{ place }] = await readDataSet(fixture('same/title.xlsx'), { question: undefined });
  assert.equal(place, 'sheet "Data", row 5');
  await assert.rejects(table(fixture('splits.xlsx')), inputError(/several sheets \("train", "test"\)/));
});

test('a folder of splits names them, and any other folder is refused', async () => {
  const folder = scratchFolder();
  await assert.rejects(table(folder), inputError(/it is a folder/));
  writeFileSync(join(folder, 'dataset_dict.json'), '{"splits": ["train", "test"]}');
  await assert.rejects(table(folder), inputError(/Name one of them: "train", "test"/));
});

test('what only stands in for the data is refused', async () => {
  const pointer = `version https://git-lfs.github.com/spec/v1\noid sha256:${'0'.repeat(64)}\nsize 419088\n`;
  for (const name of ['a.parquet', 'a.txt', 'a.jsonl.gz'])
    await assert.rejects(column(scratchFile(name, pointer)), inputError(/Git LFS pointer/));
  await assert.rejects(column(scratchFile('a.parquet', '<!doctype html>\n<p>Hi')), inputError(/web page/));
  await assert.rejects(column(scratchFile('a.parquet', 'Entry not found')), inputError(/no column "text"/));
  const archive = zipSync({ 'a.csv': Buffer.from('text\na\n') });
  await assert.rejects(column(scratchFile('a.zip', archive)), inputError(/no xlsx workbook. Unpack it/));
});

const PACKED = ['pandas.parquet', 'pandas.feather', 'zstd-stream.arrow', 'title.xlsx', 'pandas.jsonl.gz'];

test('a file that is cut short is refused', async () => {
  for (const name of PACKED) {
    const bytes = bytesOf(`same/${name}`);
    const property = fc.asyncProperty(fc.integer({ min: 8, max: bytes.length - 8 }), (length) =>
      assert.rejects(table(scratchFile(name, bytes.subarray(0, length))), inputError(/cut short or damaged/)),
    );
    await fc.assert(property, { seed: 1, numRuns: 15 });
  }
});

test('a stream that is cut between two batches is refused', async () => {
  const bytes = bytesOf('same/zstd-stream.arrow');
  const lastBatch = bytes.lastIndexOf(Buffer.from([255, 255, 255, 255]), -9);
  const cut = scratchFile('a.arrow', bytes.subarray(0, lastBatch - (lastBatch % 8)));
  await assert.rejects(table(cut), inputError(/its end is missing/));
});

test('a changed byte that the format can show is refused', async () => {
  const workbook = Buffer.from(zipSync(unzipSync(bytesOf('same/pandas.xlsx')), { level: 0 }));
  assert.deepEqual(await table(scratchFile('a.xlsx', workbook)), PLAIN);
  workbook.write('7', workbook.indexOf('1+1='));
  await assert.rejects(table(scratchFile('a.xlsx', workbook)), inputError(/wrong checksum/));

  const arrow = bytesOf('same/file.arrow');
  const offsets = Buffer.from(Int32Array.of(0, Buffer.byteLength(PLAIN[0].texts[0])).buffer);
  arrow[arrow.indexOf(offsets) + 5] = 1;
  await assert.rejects(table(scratchFile('a.arrow', arrow)), inputError(/offset is out of range/));
});

test('the limits hold for what a file unpacks to', async () => {
  const gzip = Buffer.concat(Array(210).fill(gzipSync('a\n'.repeat(500_000))));
  // The directory of an archive gives each part's size, 24 bytes into its entry.
  const workbook = Buffer.from(zipSync({ 'xl/workbook.xml': Buffer.from('<a/>') }, { level: 0 }));
  workbook.writeUInt32LE(200e6 + 1, workbook.lastIndexOf('PK\x01\x02') + 24);
  for (const path of [
    scratchFile('a.txt.gz', gzip),
    scratchFile('a.xlsx', workbook),
    ...['large.parquet', 'large-dictionary.parquet', 'large.feather'].map(fixture),
  ]) {
    await assert.rejects(column(path), inputError(/unpacks to more than the limit of 200 MB/), path);
  }
  await assert.rejects(column(fixture('many.parquet')), inputError(/has 1,000,001 rows/));
  await assert.rejects(column(fixture('stray.xlsx')), inputError(/Remove stray cells/));
});

test('in Parquet the limits count only the wanted columns and rows', async () => {
  assert.equal((await column(fixture('large.parquet'), 'id')).length, 210);
  assert.deepEqual(await column(fixture('large.parquet'), 'text', 1), ['a'.repeat(1e6)]);
  assert.deepEqual(await column(fixture('many.parquet'), 'text', 2), ['a', 'a']);
});
