import assert from 'node:assert/strict';
import { test } from 'node:test';
import { comparePair, comparisonTable } from '../../../src/metrics/comparison';
import { firstDivergence } from '../../../src/metrics/divergence';
import { strategyAt } from '../../../src/metrics/stretches';
import { turnChangeOf } from '../../../src/metrics/turn-change';
import { tokensOf } from '../../../src/trace/runs';
import { branchedChat } from '../../support/chat-branches';
import { idOf, runOf, traceOf, words } from '../../support/traces';

const scored = (text, origin, logprob, fields = {}) =>
  words(text, origin, { logprob, entropy: -2 * logprob, rank: 1, ...fields });
const root = runOf('r1', [...words('A cat', 'prompt'), ...scored(' sat on the mat today', 'generated', -1)], {
  tokensPerSecond: 50,
});
const branch = (tokens, fields = {}) =>
  runOf('r2', tokens, {
    parent: 'r1',
    start: 3,
    strategy: 'sample',
    mode: 'replace',
    span: { start: 3, end: 5 },
    ...fields,
  });
const kept = scored(' mat today', 'kept', -2.5);

test('a replacement is compared over its span, and its kept text by log-probability', () => {
  const other = branch([...scored(' by a', 'generated', -3, { rank: 4 }), ...kept]);
  const trace = traceOf([root, other]);
  const [first, second] = comparisonTable(trace, trace.runs);
  assert.deepEqual([first.stretch, second.stretch], Array(2).fill({ start: 3, end: 5 }));
  const pick = ({ figures }) =>
    ['meanLogprob', 'meanEntropy', 'overridden', 'suffixChange', 'speed'].map((name) => figures[name]);
  assert.deepEqual(pick(first), [-1, 2, 0, null, 50]);
  assert.deepEqual(pick(second), [-3, 6, 1, -3, null]);
  assert.deepEqual(comparePair(trace, root, other).suffix, { tokens: 2, a: -2, b: -5, change: -3 });
  assert.equal(comparePair(trace, other, root).suffix.change, 3);
});

test('a span that an end token cut short does not take in the kept text', () => {
  const trace = traceOf([root, branch([...scored(' by', 'generated', -3), ...kept], { finish: 'eos' })]);
  const [, { stretch, figures }] = comparisonTable(trace, trace.runs);
  assert.deepEqual([stretch, figures.meanLogprob, figures.suffixChange], [{ start: 3, end: 4 }, -3, -3]);
});

test('a continuation that happens to end alike has no kept text', () => {
  const other = branch(scored(' by a mat today', 'generated', -3), { mode: 'continue' });
  const trace = traceOf([root, other]);
  assert.equal(comparePair(trace, root, other).suffix, null);
  assert.deepEqual(comparisonTable(trace, trace.runs)[0].stretch, { start: 3, end: 7 });
});

test('one run alone is measured from the end of its prompt, and analysed text whole', () => {
  const analysed = runOf('r1', words('A cat sat', 'prompt'), { strategy: null });
  const stretch = (run) => comparisonTable(traceOf([run]), [run])[0].stretch;
  assert.deepEqual(
    [stretch(root), stretch(analysed)],
    [
      { start: 2, end: 7 },
      { start: 0, end: 3 },
    ],
  );
});

test('equal texts do not diverge', () => {
  const same = branch([...scored(' on the', 'generated', -1), ...kept]);
  assert.equal(firstDivergence(traceOf([root, same]), root, same), null);
});

const decided = (probability, stages = [], layer = 4) => ({
  decision: { layer, probability, candidates: [idOf(' on'), idOf(' by')], stages },
});
const greedy = { ...root, tokens: root.tokens.map((token) => ({ ...token, ...decided(1) })) };
const by = (fields) => scored(' by', 'generated', -3, { rank: 2, ...fields });
const stage = (name, probabilities) => [{ stage: name, kept: 9, probabilities }];

const CAUSES = {
  'a forced token': [
    branch(by({ origin: 'forced' })),
    /^" by" \(the model's rank 2\) was forced in place of " on"/,
  ],
  'another seed': [
    branch(by(decided(0.2)), { strategy: 'greedy', seed: 7 }),
    /^Only the random draw differs.*seed 0.*seed 7/,
  ],
  'another layer': [
    branch(by(decided(1, [], 2)), { strategy: 'confident' }),
    /^confident took " by" from layer 2, while greedy/,
  ],
  'a ban': [branch(by(decided(1, stage('no-repeat:2', [0, 0.6])))), /^no-repeat:2 cut " on"/],
  'a penalty': [branch(by(decided(1, stage('dry', [0.2, 0.6])))), /^dry moved " by" .* ahead of " on"/],
  luck: [branch(by(decided(0.2, stage('top-p:0.9', [0.7, 0.2])))), /sample drew " by" .* chance of 20.0%/],
  'an early end': [branch([], { finish: 'eos' }), /^The text of r2 ends here with an end token/],
};

for (const [name, [other, cause]] of Object.entries(CAUSES)) {
  test(`the first divergence names its cause: ${name}`, () => {
    const divergence = firstDivergence(traceOf([greedy, other]), greedy, other);
    assert.equal(divergence.position, 3);
    assert.match(divergence.cause, cause);
  });
}

test("a divergence inherited from a parent is put down to the parent's strategy", () => {
  const parent = branch([...by(decided(0.2)), ...kept]);
  const child = runOf('r3', words(' rug'), { parent: 'r2', start: 4, strategy: 'guard' });
  assert.equal(firstDivergence(traceOf([greedy, parent, child]), greedy, child).b.run, parent);
});

test('a typed replacement that is longer than its span is set against the span alone', () => {
  const trace = traceOf([root, branch([...scored(' by a very old', 'forced', -3), ...kept])]);
  assert.deepEqual(
    comparisonTable(trace, trace.runs).map(({ text }) => text),
    [' on the', ' by a very old'],
  );
});

test("a rereading's tokens were written by the strategies of the run that it reads", () => {
  const parent = branch(by({}));
  const reading = runOf('r3', [], { parent: 'r2', strategy: 'sample', rereads: true });
  const trace = traceOf([root, parent, reading]);
  assert.deepEqual(
    [2, 3].map((position) => strategyAt(trace, reading, position)),
    ['greedy', 'sample'],
  );
});

const chat = branchedChat();
const [opening, followUp, redecoded, edited] = chat.runs;
const covered = (trace, runs) =>
  comparisonTable(trace, runs).map(({ text, figures }) => [text, figures.meanLogprob]);

test("a chat's figures cover the replies from where the runs differ", () => {
  assert.deepEqual(covered(chat, [opening, followUp]), [
    ['A cat', -1],
    ['A big dog', -2],
  ]);
  assert.deepEqual(covered(chat, [followUp, redecoded]), [
    [' big dog', -2],
    [' small dog', -3],
  ]);
  assert.deepEqual(covered(chat, [followUp, edited]), [
    ['A cat\nA big dog', -8 / 5],
    ['A pine', -4],
  ]);
  assert.deepEqual(covered(chat, [followUp]), [['A big dog', -2]]);
  assert.deepEqual(comparisonTable(chat, [followUp, edited])[0].positions, [6, 7, 14, 15, 16]);
});

test('an analysed chat is measured over its replies', () => {
  const tokens = tokensOf(chat, followUp).map((token) => ({ ...token, origin: 'prompt' }));
  const analysed = runOf('r1', tokens, { strategy: null });
  assert.deepEqual(covered(traceOf([analysed]), [analysed]), [['A cat\nA big dog', -8 / 5]]);
});

test("a span of the user's turn counts when it is re-decoded, and the kept text includes the template", () => {
  const rest = opening.tokens.slice(4).map((token) => ({ ...token, origin: 'kept', logprob: -7 }));
  const other = branch([...scored(' fish', 'generated', -3, { role: 'user', turn: 0 }), ...rest], {
    span: { start: 3, end: 4 },
  });
  const trace = traceOf([opening, other]);
  assert.deepEqual(covered(trace, trace.runs), [
    [' pet', -20],
    [' fish', -3],
  ]);
  assert.deepEqual(comparePair(trace, opening, other).suffix, { tokens: 4, a: -102, b: -28, change: 74 });
});

test('a follow-up and an edit are named, in the tree and at the first divergence', () => {
  assert.deepEqual(
    chat.runs.map((run) => turnChangeOf(chat, run)),
    [undefined, 'follow-up “And another”', undefined, 'edit of turn 1 (user) “Name a tall tree”'],
  );
  const causes = [
    [opening, followUp],
    [followUp, opening],
    [opening, edited],
  ].map(([a, b]) => firstDivergence(chat, a, b).cause);
  assert.deepEqual(causes, [
    ...Array(2).fill('r2 goes on where r1 ends, with turn 3 (user).'),
    'The conversations first differ in turn 1 (user).',
  ]);
});
