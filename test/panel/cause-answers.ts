// Made-up answers to the Causes tab's questions, about `branchedChat`'s run r2.
import { planForks } from '../../src/causes/fork-plan';
import { range, sum } from '../../src/metrics/statistics';
import { branchedChat } from '../support/chat-branches';

/** "A big dog" is at 14:17, "Name a pet" at 1:4 and "And another" at 10:12. */
export const chat = branchedChat();
Object.assign(chat.runs[1], { finish: 'eos', tokensPerSecond: 20 });
export const [RUN, BIG] = ['r2', 15];
const big = chat.runs[1].tokens.find(({ text }) => text === ' big');
export const RIVAL = big.top.ids[1];
const named = (id) => ({ id, label: chat.vocabulary[id] });

export function focusOn(causes: string, start?: number, end = start + 1) {
  return { focus: { tab: 'causes', causes, run: RUN, span: start === undefined ? null : { start, end } } };
}

/** The `causes` message. Each answer is finished, unless it says otherwise. */
export function answering(...answers) {
  const byKind = answers.map((answer) => [answer.question.kind, { status: 'finished', ...answer }]);
  return { type: 'causes', answers: Object.fromEntries(byKind) };
}

/** Head 2.1 leads, MLP 3 follows, and head 3.0 opposes. Block 1 has no heads. */
export function attribution(asked = {}, { blocks = 4, count = 3 } = {}) {
  const heads = range(blocks).map((block) => (block === 1 ? [0.25] : range(count).map(() => 0)));
  [heads[2][1], heads[3][0]] = [2, -1];
  const mlps = range(blocks).map((block) => (block === 3 ? 1.5 : 0));
  const at = (values) => range(BIG).map((position) => values[position] ?? 0);
  const reading = (after, block) => ({
    after,
    block,
    difference: block,
    logprob: -2,
    rank: 2,
    entropy: 1,
    top: named(RIVAL),
  });
  const question = { kind: 'attribute', run: RUN, position: BIG, against: RIVAL, ...asked };
  const result = {
    difference: sum(heads.flat()) + sum(mlps) - 0.5,
    heads,
    mlps,
    rest: -0.5,
    restParts: { embedding: -0.5, attentionBiases: 0, finalNormBias: 0, edits: 0, rounding: 0 },
    position: BIG,
    target: named(big.id),
    against: question.against === undefined ? null : named(RIVAL),
    headless: [1],
    head: question.head && {
      site: question.head,
      attention: at({ 0: 0.7, 3: 0.2, 11: 0.1 }),
      contributions: at({ 0: 0.25, 3: 2.25, 11: -0.5 }),
    },
    sublayers: question.sublayers && [
      reading('embedding', 0),
      ...range(blocks).flatMap((block) => [reading('attention', block), reading('mlp', block)]),
    ],
    notes: ['A note on attribution.'],
  };
  return { question, result };
}

/** As `attribution`, but block 0 is dense, and MLP 3 is 1.25 of its expert 5, -0.25 of expert 2 and 0.5 of its shared MLP. */
export function mixtureAttribution({ blocks = 4, count = 3, chosen = 2 } = {}) {
  const { question, result } = attribution({}, { blocks, count });
  const experts = range(blocks).map((block) =>
    range(block === 0 ? 0 : chosen).map((place) => ({
      expert: [5, 2][place] ?? 15 * place + (block % 15),
      weight: 0.75 / 3 ** place,
      score: (block === 3 && [1.25, -0.25][place]) || 0,
    })),
  );
  const sharedMlps = range(blocks).map((block) => (block === 0 ? null : block === 3 ? 0.5 : 0));
  const restParts = { ...result.restParts, embedding: -0.75, perLayerInputs: 0.25 };
  return { question, result: { ...result, experts, sharedMlps, restParts } };
}

export function sources() {
  const span = { start: 14, end: 17 };
  const result = {
    sources: [
      { start: 1, end: 4, text: 'Name a pet', score: -0.5 },
      { start: 10, end: 12, text: 'And another', score: 2, drop: 3 },
    ],
    span,
    level: 'sentences',
    logprob: Math.log(0.5),
    withoutTop: [{ removed: [1], logprob: Math.log(0.025) }],
    masks: 4,
    exhaustive: true,
    spearman: 0.8,
    notes: [],
  };
  return { question: { kind: 'sources', run: RUN, span }, result };
}

/** The answer "dog" jumps at the first of two points. Only the last of its twelve samples says "cat". */
export function forks() {
  const question = { kind: 'forks', run: RUN, at: 'tokens', points: 2, samples: 12 };
  const plan = planForks(chat, chat.runs[1], question);
  const estimate = (value) => ({ value, low: value - 0.08, high: value + 0.08 });
  const points = plan.points.map((point, index) => ({
    ...point,
    samples: range(12).map((sample) => ({
      sample: sample + 1,
      ids: [sample],
      text: `sample ${sample}`,
      finish: 'eos',
      answer: sample === 11 ? 1 : 0,
    })),
    complete: true,
    shares: [0.4 + 0.5 * index, 0.6 - 0.5 * index].map(estimate),
    change: estimate(index === 0 ? 0.5 : 0.02),
  }));
  const answers = ['dog', 'cat'].map((text) => ({ kind: 'stated', text }));
  return { question, result: { plan, answers, own: 0, points, complete: true, notes: [] } };
}

/** The prompts differ at position 1, which recovers all until the last position takes over at block 2. */
export function patching() {
  const result = {
    recovery: range(4).map((block) => (block < 2 ? [0, 1, 0] : [0, 0, 1])),
    clean: { tokens: ['Name', ' a', ' pet'], difference: 2 },
    corrupt: { tokens: ['Name', ' my', ' pet'], difference: -1 },
    target: named(big.id),
    against: named(RIVAL),
    notes: [],
  };
  return {
    question: { kind: 'patch', run: RUN, position: BIG, against: RIVAL, corrupt: 'Name my pet' },
    result,
  };
}
