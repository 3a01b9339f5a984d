import assert from 'node:assert/strict';
import { test } from 'node:test';
import { sourceText } from '../../../src/extension/editor/hover-causes';
import { readLink } from '../../../src/extension/editor/hover-link';
import { hoverText } from '../../../src/extension/editor/hover-text';
import { plainLabel, plainMessage } from '../../../src/extension/plain';
import { mixtureAttribution } from '../../panel/cause-answers';
import { HOSTILE, idOf, measured, traceOf } from '../../support/traces';

function hoverOf(text: string, run = 'r1', change = {}, strategy = text, causes = {}) {
  const token = { ...measured({ id: idOf(text), text, origin: 'generated' }, 1), ...change };
  const place = { trace: 'id', run, position: 3 };
  return hoverText({ trace: traceOf([]), token, strategy, place, dark: true, ...causes });
}

const targets = (markdown) => [...markdown.matchAll(/(?<!\\)\]\(([^ )]*)/g)].map(([, target]) => target);

test("a token's text, a strategy and a run's id add no markup", () => {
  for (const text of [...HOSTILE, '") [a](command:x) ("', '$(bug)', '![](https://example.invalid)']) {
    const markdown = hoverOf(text, text, { substitution: { valley: idOf(text), final: idOf(text) } });
    assert.doesNotMatch(markdown, /(?<!\\)[<$]/);
    const [image, ...links] = targets(markdown);
    assert.match(image, /^data:image\/svg\+xml;base64,/);
    assert.equal(links.length, 8);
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

test("a mixture's hover names the last experts on the valley's line, and the expert that leads an MLP", () => {
  const { layers } = measured({ id: 1 }, 1);
  const routed = (last) => {
    const experts = [[], [4], last, []];
    return { layers: { ...layers, experts, expertWeights: experts.map((row) => row.map(() => 0.1)) } };
  };
  assert.doesNotMatch(hoverOf(' a'), /expert/);
  assert.match(hoverOf(' a', 'r1', routed([9, 0, 7, 3])), /Valley .* · layer 3's experts: 9, 0, 7, 3$/m);
  const markdown = hoverOf(' a', 'r1', routed([9, 0, 7, 3, 5]), 'greedy', {
    attribution: mixtureAttribution().result,
  });
  assert.match(markdown, /layer 3's experts: 9, 0, 7 and 2 more/);
  assert.match(markdown, /pushed by head 2\.1, MLP 3 \(led by expert 3\.5\) · \[Switch off 2\.1\]/);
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

const ATTRIBUTION = {
  heads: [
    [0.1, -9],
    [2, 0.3],
  ],
  mlps: [0.2, 3],
  headless: [],
  against: null,
};
/** As it is shown. */
const shown = (markdown) =>
  markdown.replace(/\[([^\]]*)\]\(command:[^"]*"[^"]*"\)/g, '$1').replace(/[*\\]/g, '');

test('the hover asks why, and only a reply can have been decided', () => {
  assert.match(shown(hoverOf(' a')), /^Why\? parts · words · where decided {2}$/m);
  assert.match(shown(hoverOf(' a', 'r1', { origin: 'prompt' })), /^Why\? parts · words {2}$/m);
});

test('a known attribution names its leaders and offers the head, and edits are named', () => {
  const causes = { attribution: ATTRIBUTION, edits: [{ kind: 'ablate', site: 'mlp.0' }] };
  const text = shown(hoverOf(' a', 'r1', {}, 'greedy', causes));
  assert.match(text, /^Pushed by MLP 1, head 1\.0 · Switch off 1\.0 {2}$/m);
  assert.match(text, /^Why\? .* · measured with MLP 0 zeroed {2}$/m);
});

test("a rival's and an explained span's text add no markup", () => {
  for (const text of HOSTILE) {
    const attribution = { ...ATTRIBUTION, against: { id: 1, label: text } };
    const markdown = hoverOf(' a', 'r1', {}, 'greedy', { attribution });
    const source = sourceText({ span: { start: 0, end: 1 } }, { score: 1 }, [{ text }]);
    assert.doesNotMatch(markdown + source, /(?<!\\)[<$]/);
    assert.deepEqual([targets(markdown).length, targets(source)], [10, []]);
  }
});

test('a source has its score, and its drop if that was measured', () => {
  const textOf = (drop) =>
    shown(sourceText({ span: { start: 0, end: 1 } }, { score: 1.234, drop }, [{ text: ' a' }]));
  assert.match(
    textOf(2),
    /^Source of “a” · score \+1\.23 {2}\nWithout it, the log-probability falls by 2\.00 nats/,
  );
  assert.match(textOf(-0.5), /rises by 0\.50 nats/);
  assert.doesNotMatch(textOf(undefined), /Without/);
});

test('notifications get no links, and pickers no icons', () => {
  assert.doesNotMatch(plainMessage('[a](command:x)'), /\]\(/);
  assert.doesNotMatch(plainLabel('$(bug)\n'), /\$\(|\n/);
});

test('a token without layers shows no figure of them, and says whether they are coming', () => {
  const bare = { layers: undefined, valley: undefined, substitution: undefined };
  const [coming, off] = [true, false].map((isComing) => hoverOf(' a', 'r1', bare, 'greedy', { isComing }));
  for (const markdown of [coming, off]) assert.doesNotMatch(markdown, /Valley|Entropy by layer/);
  assert.match(coming, /^Its layers are still to come\.$/m);
  assert.match(off, /^Its layers have not been measured\. \[Measure layers\]/m);
});
