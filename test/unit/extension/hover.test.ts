import assert from 'node:assert/strict';
import { test } from 'node:test';
import { hoverText, readLink } from '../../../src/extension/editor/hover-text';
import { plainLabel, plainMessage } from '../../../src/extension/plain';
import { HOSTILE, idOf, measured, traceOf } from '../../support/traces';

function hoverOf(text: string, run = 'r1', change = {}) {
  const token = { ...measured({ id: idOf(text), text, origin: 'generated' }, 1), ...change };
  const place = { trace: 'id', run, position: 3 };
  return hoverText({ trace: traceOf([]), token, strategy: text, place, dark: true });
}

const targets = (markdown) => [...markdown.matchAll(/(?<!\\)\]\(([^ )]*)/g)].map(([, target]) => target);

test("a token's text, a strategy and a run's id add no markup", () => {
  for (const text of [...HOSTILE, '") [a](command:x) ("', '$(bug)', '![](https://example.invalid)']) {
    const markdown = hoverOf(text, text, { substitution: { valley: idOf(text), final: idOf(text) } });
    assert.doesNotMatch(markdown, /(?<!\\)[<$]/);
    const [image, ...links] = targets(markdown);
    assert.match(image, /^data:image\/svg\+xml;base64,/);
    assert.equal(links.length, 5);
    for (const link of links) {
      const [payload] = JSON.parse(decodeURIComponent(link.replace('command:decodeLens.followLink?', '')));
      assert.equal(readLink(payload).run, text);
    }
  }
});

test("under top-k:1 the alternatives have the model's probabilities, apart from the strategy's 100%", () => {
  const top = { ids: [idOf(' a'), idOf(' b')], logprobs: [0.6, 0.25].map(Math.log) };
  const decision = { layer: 4, kept: 1, probability: 1 };
  const markdown = hoverOf(' a', 'r1', { top, decision, logprob: Math.log(0.6) });
  assert.match(markdown, /^Model: \*\*␣a\*\*&nbsp;0\.600 · \[␣b\].*&nbsp;0\.250/m);
  assert.match(markdown, /^Strategy: .* gave it 100\.0%, among 1 candidate$/m);
});

test('a forced token of rank 500 shows its true probability and rank', () => {
  const markdown = hoverOf(' a', 'r1', { origin: 'forced', rank: 500, logprob: Math.log(3e-5) });
  assert.match(markdown, /probability \*\*3\.0e-5\*\* · rank \*\*500\*\*/);
  assert.doesNotMatch(markdown, /Strategy:/);
});

test('notifications get no links, and pickers no icons', () => {
  assert.doesNotMatch(plainMessage('[a](command:x)'), /\]\(/);
  assert.doesNotMatch(plainLabel('$(bug)\n'), /\$\(|\n/);
});
