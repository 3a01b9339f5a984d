import assert from 'node:assert/strict';
import { test } from 'node:test';
import { stripVTControlCharacters } from 'node:util';
import { parse } from 'csv-parse/sync';
import MarkdownIt from 'markdown-it';
import { comparedFigures, comparedTexts } from '../../../src/cli/print/comparison';
import { exportComparison } from '../../../src/report/comparison';
import { outlineOf } from '../../../src/report/comparison-outline';
import { branchedChat } from '../../support/chat-branches';
import { branchedTrace, hostileTrace, idOf, runOf, traceOf, words } from '../../support/traces';

const tagsOf = (page: string) => new Set(page.match(/(?<=<)\w+/g));
const render = (source: string) => new MarkdownIt({ html: true, linkify: true }).render(source);

test('CSV has one row for each branch, with unrounded figures over its stretch', () => {
  const trace = branchedTrace();
  const [first, second] = parse(exportComparison(trace, ['r1', 'r2'], 'csv'), { columns: true });
  assert.deepEqual(
    [first.Text, second.Text, second.Strategy, second.Precision],
    [' on the', ' by a', 'top-p:0.9', 'fp32'],
  );
  const suffix = trace.runs[0].tokens.slice(6).reduce((total, { logprob }) => total + logprob, 0);
  assert.ok(Math.abs(Number(second['Kept text (nats)']) - (5 * -3 - suffix)) < 1e-9);
  assert.deepEqual([first['Kept text (nats)'], first['Speed (tok/s)']], ['', '58']);
});

test('a CSV row names the model that wrote its own branch', () => {
  const trace = branchedTrace();
  trace.runs[1].model = { ...trace.model, id: 'adapted', revision: 'other', precision: 'int8' };
  const rows = parse(exportComparison(trace, ['r1', 'r2'], 'csv'), { columns: true });
  assert.deepEqual(
    rows.map(({ Model, Revision, Precision }) => [Model, Revision, Precision]),
    [
      [trace.model.id, trace.model.revision, 'fp32'],
      ['adapted', 'other', 'int8'],
    ],
  );
});

test('Markdown holds the table, the texts and the first divergence', () => {
  const page = render(exportComparison(branchedTrace(), ['r1', 'r2'], 'markdown'));
  assert.match(page, /<td>r2 top-p:0.9<\/td>/);
  assert.match(page, /<code class="language-text"> ⟦by a⟧\n/);
  assert.match(page, /It leaves r1 at position 4\./);
});

test('the HTML page marks what differs, draws its charts and refers to nothing outside', () => {
  const page = exportComparison(branchedTrace(), ['r1', 'r2', 'r3'], 'html');
  assert.match(page, /<mark>by a<\/mark>/);
  assert.equal(page.match(/<svg class="chart"/g).length, 2);
  assert.doesNotMatch(page, /\b(src|href)=|url\(|NaN|undefined|Infinity/);
});

/** The marked words in the HTML page, the Markdown's text blocks and the terminal. */
function marksOf(trace, ids) {
  const all = (text, pattern) => [...text.matchAll(pattern)].map(([, marked]) => marked);
  const [page, markdown] = ['html', 'markdown'].map((format) => exportComparison(trace, ids, format));
  return [
    all(page.slice(page.indexOf('class="cards"')), /<mark>([^]*?)<\/mark>/g),
    all(markdown.slice(markdown.indexOf('```')), /⟦([^]*?)⟧/g),
    all(stripVTControlCharacters(comparedTexts(outlineOf(trace, ids))), /⟦([^]*?)⟧/g),
  ];
}

test('every format marks the whole word in which a branch begins, and a changed line end', () => {
  const tokens = (origin, ...texts) => texts.map((text) => ({ id: idOf(text), text, origin }));
  const trace = traceOf([
    runOf('r1', [
      ...tokens('prompt', 'The', ' east'),
      ...tokens('generated', 'ern', ' gate is very old', '\n', 'So'),
    ]),
    runOf('r2', tokens('generated', 'erly', ' gate is very old', '\n\n', 'So'), { parent: 'r1', start: 2 }),
  ]);
  assert.deepEqual(marksOf(trace, ['r1', 'r2']), Array(3).fill(['easterly', '↵\n↵\n']));
});

test('every format shows a chat by turns, without its template', () => {
  const [chat, ids] = [branchedChat(), ['r1', 'r4']];
  assert.deepEqual(marksOf(chat, ids), Array(3).fill(['tall tree', 'pine']));
  const printed = stripVTControlCharacters(comparedTexts(outlineOf(chat, ids)));
  for (const text of [printed, exportComparison(chat, ids, 'markdown')])
    assert.ok(text.includes('[user] Name a ⟦tall tree⟧\n[assistant] A ⟦pine⟧\n'), text);
  for (const format of ['html', 'markdown', 'csv'])
    assert.doesNotMatch(
      exportComparison(chat, ['r1', 'r2', 'r3', 'r4'], format),
      /(<|&lt;)(end|user|assistant)/,
    );
});

test('the printed figures say when they leave out tokens of the compared positions', () => {
  const printed = (ids) => stripVTControlCharacters(comparedFigures(outlineOf(branchedChat(), ids)));
  assert.match(printed(['r1', 'r4']), /Figures +leave out the chat template/);
  assert.doesNotMatch(printed(['r2', 'r3']), /Figures/);
});

test('text far from the stretch is left out, and an ellipsis says so', () => {
  const many = (word, origin) => words(` ${word}`.repeat(100), origin);
  const trace = traceOf([
    runOf('r1', [...many('before', 'prompt'), ...words(' old'), ...many('after', 'generated')]),
    runOf('r2', [...words(' new'), ...many('after', 'kept')], {
      parent: 'r1',
      start: 100,
      mode: 'replace',
      span: { start: 100, end: 101 },
    }),
  ]);
  const { pieces } = outlineOf(trace, ['r1', 'r2']).branches[1];
  assert.equal(
    pieces.map(({ text }) => text).join(''),
    `…${' before'.repeat(48)} new${' after'.repeat(48)}…`,
  );
});

test('hostile tokens, names and notes add no element to HTML or Markdown', () => {
  for (const [format, toHtml] of [
    ['html', String],
    ['markdown', render],
  ]) {
    const [plain, hostile] = [branchedTrace(), hostileTrace()].map((trace) =>
      toHtml(exportComparison(trace, ['r1', 'r2'], format)),
    );
    assert.deepEqual(
      [...tagsOf(hostile)].filter((tag) => !tagsOf(plain).has(tag)),
      [],
      format,
    );
    assert.match(hostile, /&lt;img src=x/);
    assert.ok(!hostile.includes('\u001b') && !hostile.includes('\u202e'), format);
  }
});

test('no CSV cell of a hostile trace starts a formula', () => {
  const cells = parse(exportComparison(hostileTrace(), ['r1', 'r2'], 'csv'), { cast: true }).flat();
  assert.ok(cells.some((cell) => String(cell).startsWith("'=1+1")));
  assert.deepEqual(
    cells.filter((cell) => typeof cell === 'string' && /^\s*[=+\-@]/.test(cell)),
    [],
  );
});

test('a trace without measurements exports what it has', () => {
  const trace = traceOf([runOf('r1', words('Just words', 'prompt'), { strategy: null })]);
  for (const format of ['html', 'markdown', 'csv']) {
    const file = exportComparison(trace, ['r1'], format);
    assert.match(file, /Just words/);
    assert.doesNotMatch(file, /NaN|undefined|null/);
  }
});

test('an unknown run, or none, is refused in every format', () => {
  for (const format of ['html', 'markdown', 'csv']) {
    assert.throws(() => exportComparison(branchedTrace(), ['r9'], format), {
      name: 'InputError',
      message: /no run "r9"/,
    });
    assert.throws(() => exportComparison(branchedTrace(), [], format), {
      name: 'InputError',
      message: /at least one/,
    });
  }
});
