import assert from 'node:assert/strict';
import { test } from 'node:test';
import { hoverText, readLink } from '../../../src/extension/editor/hover-text';
import { plainLabel, plainMessage } from '../../../src/extension/plain';
import { HOSTILE, idOf, measured, traceOf } from '../../support/traces';

function hoverOf(text: string, run = 'r1', change = {}, strategy = text) {
  const token = { ...measured({ id: idOf(text), text, origin: 'generated' }, 1), ...change };
  const place = { trace: 'id', run, position: 3 };
  return hoverText({ trace: traceOf([]), token, strategy, place, dark: true });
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

test("under top-k:1 the alternatives have the model's probabilities, and the strategy one plain line", () => {
  const top = { ids: [idOf(' a'), idOf(' b')], logprobs: [0.6, 0.25].map(Math.log) };
  const stages = [{ stage: 'top-k:1', kept: 1, probabilities: [1, 0] }];
  const decision = { layer: 4, kept: 1, probability: 1, candidates: top.ids, initial: [0.6, 0.25], stages };
  const markdown = hoverOf(' a', 'r1', { top, decision, logprob: Math.log(0.6) }, 'top-k:1');
  assert.match(markdown, /^Model: \*\*␣a\*\*&nbsp;0\.600 · \[␣b\].*&nbsp;0\.250/m);
  assert.match(markdown.replaceAll('\\', ''), /^Strategy: top-k:1 took the model's top token$/m);
});

test('a drawn token has its chance and the number of candidates', () => {
  assert.match(
    hoverOf(' a', 'r1', {}, 'top-k:2').replaceAll('\\', ''),
    /^Strategy: \*\*top-k:2\*\* · It was drawn with a chance of 73\.1%, among 2 candidates$/m,
  );
});

test('a valley is hollow, and filled if it has a substitution, in the text and in the picture', () => {
  const signs = (substitution) => {
    const markdown = hoverOf(' a', 'r1', { valley: 3, substitution });
    const picture = Buffer.from(/base64,([^)]*)/.exec(markdown)[1], 'base64').toString();
    return [markdown.match(/[▽▼⇄]/g), /z" [^>]*fill="([^"]*)"/.exec(picture)[1]];
  };
  assert.deepEqual(signs(null), [['▽'], 'none']);
  assert.deepEqual(signs({ valley: idOf(' b'), final: idOf(' a') }), [['▼'], '#ccc']);
});

test("the last line names a chat token's role", () => {
  const ending = (change) => hoverOf(' a', 'r1', change).split(' · ').at(-1);
  assert.deepEqual(
    [
      {},
      { origin: 'prompt', role: 'user' },
      { origin: 'prompt', role: 'template' },
      { role: 'assistant' },
    ].map(ending),
    ['generated token 3', 'user token 3', 'template token 3', 'generated assistant token 3'],
  );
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
