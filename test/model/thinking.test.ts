import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { lineageOf } from '../../src/decoding/prefix';
import { range } from '../../src/metrics/statistics';
import { openModel } from '../support/models';
import { chatTokens } from '../support/tokenizers';
import { run } from '../support/toy-model';

const QUESTIONS = ['70+15+49=', '13+49+59=', '88+67+95=', '46+78+39='];
let kit;
before(async () => (kit = await openModel('builtin:sums')));
after(() => kit.model.dispose());

const promptOf = (question) => chatTokens(kit.tokenizer, question, {}).map(({ id }) => id);

/** The runs with one pair of tags, split at the second, and their tokens pooled. */
async function solve(spec: string, seeds = 4) {
  const runs = await Promise.all(
    QUESTIONS.flatMap((question) =>
      range(seeds).map(async (seed) => {
        const decoded = await run(kit, spec, promptOf(question), { seed, maxTokens: 120 });
        const [open, close] = [kit.tokenizer.think.open, kit.tokenizer.think.close].map((id) =>
          decoded.ids.indexOf(id),
        );
        const { tokens } = decoded;
        return {
          ...decoded,
          question,
          seed,
          close,
          inside: tokens.slice(open + 1, close),
          answer: tokens.slice(close + 1),
        };
      }),
    ),
  );
  // A hot sampler can write a stray tag anywhere.
  const tags = Object.values(kit.tokenizer.think);
  const closed = runs.filter(
    ({ ids, answer }) => String(ids.filter((id) => tags.includes(id))) === String(tags) && answer.length > 0,
  );
  assert.ok(closed.length >= runs.length / 2, `only ${closed.length} runs closed the tag`);
  const [inside, answer] = ['inside', 'answer'].map((part) => closed.flatMap((each) => each[part]));
  assert.ok(inside.every(({ thinking }) => thinking) && !answer.some(({ thinking }) => thinking));
  return { runs: closed, inside, answer };
}

test('led explores only inside <think>', async () => {
  // So hot that nearly every step wants to explore, with one candidate so that the text stays on course.
  const { inside, answer } = await solve('led:k=1,temperature=20');
  const explores = ({ decision }) => decision.values.explore;
  assert.ok(inside.filter(explores).length > 0.9 * inside.length);
  assert.ok(!answer.some(explores));
});

test('soft-thinking feeds blends only inside <think>, and they change what the model sees', async () => {
  const { runs, inside, answer } = await solve('temperature:2+soft-thinking', 1);
  assert.ok(
    inside.every(
      ({ decision }) => decision.values.soft && decision.kept === 10 && decision.probability === 1,
    ),
  );
  assert.ok(answer.every(({ decision }) => !decision.values.soft && decision.kept > 10));
  for (const { prefix, inside, question, ids, close, tokens } of runs) {
    assert.equal(lineageOf(prefix).filter(({ softToken }) => softToken).length, inside.length);
    const kept = [...promptOf(question), ...ids.slice(0, close)];
    const request = { promptLength: promptOf(question).length, maxTokens: 1 };
    const shift = async (spec) => {
      const [{ layers }] = (await run(kit, spec, kept, request)).tokens;
      return Math.max(
        ...layers.entropy.map((entropy, at) => Math.abs(entropy - tokens[close].layers.entropy[at])),
      );
    };
    const [rebuilt, plain] = [await shift('temperature:2+soft-thinking'), await shift('greedy')];
    assert.ok(rebuilt < 1e-4 && plain > 1e-3, `${rebuilt}, ${plain}`);
  }
});

test('greedy-answer leaves the reasoning alone, and is greedy after </think>', async () => {
  const [plain, anchored] = await Promise.all(
    ['temperature:2', 'temperature:2+greedy-answer'].map((spec) => solve(spec, 8)),
  );
  assert.ok(plain.answer.some(({ rank }) => rank > 1));
  assert.ok(anchored.inside.some(({ rank }) => rank > 1));
  assert.ok(
    anchored.answer.every(({ rank, decision }) => rank === 1 && decision.stages[0].stage === 'greedy-answer'),
  );
  const [first, twin] = [anchored, plain].map(({ runs }) => runs[0].inside.map(({ id }) => id));
  assert.deepEqual(first, twin);
});

test('under greedy-answer, a beam writes only the reasoning', async () => {
  const { runs, inside, answer } = await solve('top-k:5+beam:3+greedy-answer', 1);
  assert.ok(inside.every(({ decision }) => decision.stages[0].stage === 'top-k:5'));
  assert.ok(answer.every(({ rank, decision }) => rank === 1 && decision.stages[0].stage === 'greedy-answer'));
  assert.ok(runs.every(({ finish }) => finish === 'eos'));
});
