import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import MarkdownIt from 'markdown-it';
import { escapeMarkdown, fencedBlock } from '../../../src/report/escape';
import { html } from '../../../src/report/html';
import { csvTable, markdownTable } from '../../../src/report/tables';
import { visible, visibleLine, visibleToken } from '../../../src/report/visible';
import { HOSTILE } from '../../support/traces';

const markdown = new MarkdownIt({ html: true, linkify: true });
const PARTS = [
  ...HOSTILE,
  ...'`|\\*_#>-+=@&"\', \t\r\n1.a😊',
  '```',
  '&lt;',
  'www.example.com',
  '![a](b)',
  '$(x)',
];
const texts = fc.string({ unit: fc.constantFrom(...PARTS), minLength: 1 });
const always = (check) => fc.assert(fc.property(texts, check), { seed: 1, numRuns: 300 });

/** The text of each inline block. Fails if anything in one is markup. */
function inlineTexts(source: string): string[] {
  const blocks = markdown.parse(source, {}).filter(({ type }) => type === 'inline');
  for (const { children } of blocks)
    assert.deepEqual(
      children.filter(({ type }) => type !== 'text'),
      [],
    );
  return blocks.map(({ children }) =>
    children
      .map(({ content }) => content)
      .join('')
      .replaceAll('\u00a0', ' '),
  );
}

test('escaped Markdown renders as the text itself, in a paragraph and in a table cell', () => {
  always((text) => {
    assert.equal(markdown.parse(escapeMarkdown(text), {})[0].type, 'paragraph_open');
    assert.deepEqual(inlineTexts(escapeMarkdown(text)), [visibleLine(text)]);
    const table = markdownTable([
      ['a', 'b'],
      [escapeMarkdown(text), 'c'],
    ]);
    assert.deepEqual(inlineTexts(table), ['a', 'b', visibleLine(text), 'c']);
  });
});

test('no text can close its own code block', () => {
  always((text) => {
    const blocks = markdown.parse(fencedBlock(visible(text)), {});
    assert.deepEqual(
      blocks.map(({ type, content }) => [type, content]),
      [['fence', `${visible(text)}\n`]],
    );
  });
});

test('the html tag escapes text and leaves its own markup', () => {
  assert.equal(
    html`<p title="${'"\''}">${['<b>&', html`<br />`, false, 0]}</p>`.markup,
    '<p title="&quot;&#39;">&lt;b&gt;&amp;<br />0</p>',
  );
  always((text) => {
    const { markup } = html`${text}`;
    assert.doesNotMatch(markup, /[<>"']/);
    assert.equal(markdown.utils.unescapeAll(markup.replaceAll('\\', '\\\\')), visible(text));
  });
});

test('a CSV cell reads back as its text, and never as a formula', () => {
  always((text) => {
    const [[cell, next], ...more] = parse(csvTable([[text, 1]]));
    assert.deepEqual([next, more], ['1', []]);
    assert.ok([visible(text), `'${visible(text)}`].includes(cell));
    assert.doesNotMatch(cell, /^\s*[=+\-@]/);
  });
  assert.equal(csvTable([['=1+1', 'plain', -1.5, null, NaN]]), `"'=1+1","plain",-1.5,,\r\n`);
});

test('controls and reordering marks are shown, and other text is untouched', () => {
  assert.equal(visible('\x1b[31m\u202ea\r\nb\tnaïve 東京 👩‍🔬'), '␛[31m⟨U+202E⟩a\nb\tnaïve 東京 👩‍🔬');
  assert.equal(visibleLine('a\nb'), 'a↵b');
  assert.deepEqual([' the', '', '\u00a0', '\r\n'].map(visibleToken), ['␣the', '∅', '⟨U+00A0⟩', '␍↵']);
});
