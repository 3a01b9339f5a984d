import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { dumpJson, fromJavaScript } from '../../../src/model/tokenizer/jinja/json';
import { renderTemplate } from '../../../src/model/tokenizer/jinja/render';
import { parseJinja } from '../../../src/model/tokenizer/jinja/syntax';
import { copiedIn, plainText, withOrigin } from '../../../src/model/tokenizer/jinja/traced-text';
import { readFixture } from '../../support/lens';

const { data, snippets } = readFixture('chat-templates', 'expected.json');

for (const [kind, trace] of Object.entries({ plain: undefined, traced: (text) => withOrigin(text, 0) })) {
  test(`short templates give Jinja2's text, or fail as it does, with ${kind} strings`, () => {
    const variables = Object.fromEntries(
      Object.entries(data).map(([name, value]) => [name, fromJavaScript(value, trace)]),
    );
    for (const { template, text } of snippets) {
      const render = () => plainText(renderTemplate(parseJinja(template), variables));
      if (text === null) assert.throws(render, { name: 'Error' }, template);
      else assert.equal(render(), text, template);
    }
  });
}

test('a string keeps its origin through whatever a template does to it', () => {
  const template = parseJinja(
    '{% macro m(x) %}1{{ x }}2{% endmacro %}' +
      "{{ ('3' ~ m(s | upper | lower)).split('-') | join('4') | replace('b', '5') | trim | tojson }}{{ [s[::-1]] }}",
  );
  const property = fc.property(fc.stringMatching(/^[a-c -]*$/), (text) => {
    const output = renderTemplate(template, { s: withOrigin(text, 7) });
    const copied = copiedIn(output).map(({ start, end }) => plainText(output).slice(start, end));
    assert.equal(copied.join(''), text.replace(/[b-]/g, '') + [...text].reverse().join(''));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('any JSON value is read and written back', () => {
  const property = fc.property(fc.jsonValue({ stringUnit: 'binary' }), (value) =>
    assert.deepEqual(
      JSON.parse(plainText(dumpJson(fromJavaScript(value)))),
      JSON.parse(JSON.stringify(value)),
    ),
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});
