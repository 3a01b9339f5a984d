import assert from 'node:assert/strict';
import { test } from 'node:test';
import { explainDecision } from '../../../src/panel/decision-words';
import { CLOSE, OPEN, run, tableKit, toyKit } from '../../support/toy-model';

const explain = (spec, { decision, id }) =>
  explainDecision(decision, id, spec, (other) => 'abcd'[other] ?? `${other}`);

/** The model likes a best, then b and c, and the prompt is one a. */
const SENTENCES = {
  greedy: "greedy took the model's top token",
  'top-k:1': "top-k:1 took the model's top token",
  'top-p:0.1+temperature:2+greedy': "top-p:0.1 took the model's top token",
  'temperature:0.5+top-k:2+greedy': "greedy took the model's top token",
  'repetition-penalty:1.1+greedy': "greedy took the model's top token",
  'repetition-penalty:2+temperature:0.5+greedy':
    "repetition-penalty:2 put it ahead of the model's top token, “a”, and greedy took it",
  'no-repeat:1+greedy': "no-repeat:1 cut the model's top token, “a”, and greedy took the best that was left",
  'contrastive-search:alpha=1': /^contrastive-search\S* chose it over the model's top token, “a”$/,
  guard: "guard took the model's top token",
  beam: "beam chose the text as a whole. This is the model's top token",
  'no-repeat:1+beam:2': "beam chose the text as a whole. The model's top token is “a”",
  'top-k:2': /^It was drawn with a chance of (73\.1|26\.9)%, among 2 candidates$/,
  'temperature:0.01': 'It was drawn with a chance of 100.0%, among 4 candidates',
  'top-k:2+best-of:8':
    /^best-of chose one of its samples, in which this token was drawn with a chance of 73\.1%/,
};

for (const [spec, expected] of Object.entries(SENTENCES)) {
  test(`what ${spec} did, in a sentence`, async () => {
    const { tokens } = await run(
      tableKit(() => [3, 2, 1, -9]),
      spec,
      [0],
      { maxTokens: 1 },
    );
    const { sentence, certain } = explain(spec, tokens[0]);
    if (typeof expected === 'string') assert.equal(sentence, expected);
    else assert.match(sentence, expected);
    assert.equal(certain, !sentence.includes('drawn'));
  });
}

test("a sentence calls a token the model's top one only at rank 1", async () => {
  const ranks = new Set();
  for (const spec of [
    'confident',
    'dola',
    'layer:2',
    'dry+greedy',
    'repetition-penalty:3+top-k:1',
    'guard',
    'contrastive-search',
    'contrastive-decoding:"amateur"',
    'beam',
  ]) {
    for (const token of (await run(toyKit({ ends: false }), spec, [3, 7, 12])).tokens) {
      const { sentence, certain } = explain(spec, token);
      if (!certain) continue;
      assert.equal(
        /(took|is) the model's top token$/.test(sentence),
        token.rank === 1,
        `${spec}: ${sentence}`,
      );
      ranks.add(token.rank === 1);
    }
  }
  assert.equal(ranks.size, 2);
});

test('after the thinking, greedy-answer has the credit and not the search before it', async () => {
  const spec = 'beam+greedy-answer';
  const { tokens } = await run(toyKit(), spec, [OPEN, 3, CLOSE], { maxTokens: 1 });
  assert.equal(explain(spec, tokens[0]).sentence, "greedy-answer took the model's top token");
});
