// How texts are divided into sources and points, and how a changed prompt is tokenised.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { contextUnits } from '../../../src/causes/context-units';
import { planForks } from '../../../src/causes/fork-plan';
import { idsAfterChange } from '../../../src/decoding/typed-text';
import { textUnits } from '../../../src/causes/units';
import { range } from '../../../src/metrics/statistics';
import { resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { loadTokenizer } from '../../../src/model/tokenizer/load';
import { expandEdits, editsLabel, parseAblation, withEditsAdded } from '../../../src/trace/edits';
import { textOf } from '../../../src/trace/runs';
import { randomFor } from '../../../src/training/random';
import { familyFolder } from '../../support/lens';
import { inputError } from '../../support/scratch';
import { runOf, traceOf, words } from '../../support/traces';

const tokenizerOf = async (family) => loadTokenizer(await resolveCheckpoint(familyFolder(family)));
const template = (text) => words(text, 'prompt', { role: 'template' });
const chat = (reply = 'Red. It is red.') => [
  ...template('<s>'),
  ...words('Dr. Li has 2.5 cats. They are red! Which colour?', 'prompt', { role: 'user', turn: 0 }),
  ...template('</s> <s>'),
  ...words(reply, 'generated', { role: 'assistant', turn: 1 }),
];
const textsOf = (tokens, units) => units.map(({ start, end }) => textOf(tokens.slice(start, end)));
const sourcesOf = (tokens, more = {}) => {
  const { level, units } = contextUnits(tokens, {
    span: { start: tokens.length - 1, end: tokens.length },
    ...more,
  });
  return [level, ...textsOf(tokens, units)];
};

test("a span's sources leave out the template, its own reply, and the start of its own sentence", () => {
  assert.deepEqual(sourcesOf(chat()), [
    'sentences',
    'Dr. Li has 2.5 cats.',
    ' They are red!',
    ' Which colour?',
  ]);
  assert.deepEqual(sourcesOf(chat(), { level: 'turns' }), [
    'turns',
    'Dr. Li has 2.5 cats. They are red! Which colour?',
  ]);
  assert.deepEqual(sourcesOf(chat(), { within: { start: 11, end: 14 } }), ['words', 'Red.']);
  assert.deepEqual(sourcesOf(chat(), { within: { start: 0, end: 16 } }).slice(-2), [
    ' Which colour?',
    'Red.',
  ]);
  assert.deepEqual(sourcesOf(words('A is 1. B is 2. So B is 2', 'prompt')), [
    'sentences',
    'A is 1.',
    ' B is 2.',
  ]);
  assert.deepEqual(sourcesOf(words('17 + 23 is 40', 'prompt')), ['words', '17', ' +', ' 23', ' is']);
  assert.throws(() => sourcesOf(chat().slice(0, 2)), inputError(/Only the chat template/));
});

test('units cover a text exactly, keep its BOS out, and never split a character', async () => {
  const random = randomFor(0, 'units');
  const pieces = ['The', ' cat', '.', '\n', '\n\n', ' 1.', ' 你好。', ' 😊', ' é', '?', '  ', ' a+b', '\r\n'];
  for (const tokenizer of await Promise.all(['gpt2', 'llama', 'gemma3'].map(tokenizerOf))) {
    const opening = tokenizer.encode('').length;
    for (let round = 0; round < 60; round++) {
      const text =
        range(12)
          .map(() => pieces[Math.floor(random() * pieces.length)])
          .join('') + 'x';
      const tokens = tokenizer.encode(`x${text}`).map((token) => ({ ...token, origin: 'prompt' }));
      for (const level of ['turns', 'sentences', 'words']) {
        const units = textUnits(tokens, { start: 0, end: tokens.length }, level);
        assert.equal(textsOf(tokens, units).join(''), `x${text}`);
        assert.ok(
          units[0].start >= opening &&
            units.every(({ start, end }) => start < end && tokens[end - 1].text !== ''),
          text,
        );
      }
    }
  }
});

test('a changed prompt gets the tokens that its own text would, and keeps those that no change touches', async () => {
  const clean = 'the cat sat on the mat, and the 😊 ran';
  for (const tokenizer of await Promise.all(['gpt2', 'llama', 'gemma3', 'qwen3'].map(tokenizerOf))) {
    const tokens = tokenizer.encode(clean);
    for (const [from, to] of [
      ['cat', 'dog'],
      ['cat', 'cats'],
      ['the cat', 'a cat'],
      ['mat', 'hat'],
      [' ran', ''],
      ['ran', 'ran off'],
      ['😊', '😢'],
      [' on', ''],
    ]) {
      const changed = clean.replace(from, to);
      assert.deepEqual(
        idsAfterChange(tokens, changed, tokenizer),
        tokenizer.encode(changed).map(({ id }) => id),
        changed,
      );
    }
    const odd = [...tokens.slice(0, -1), { ...tokens.at(-1), id: 1 }];
    assert.equal(idsAfterChange(odd, clean.replace('cat', 'dog'), tokenizer).at(-1), 1);
  }
});

test('a plan has a point for each sentence of the last reply, and says what it costs', () => {
  const plan = (fields, question?, reply = 'One. Two is here. Three.') => {
    const run = runOf('r1', chat(reply), { finish: 'eos', ...fields });
    return planForks(traceOf([run]), run, question);
  };
  const { points, cost, strategy } = plan({}, { samples: 10 });
  assert.deepEqual(
    points.map(({ position, text }) => [position, text]),
    [
      [13, 'One.'],
      [14, ' Two is here.'],
      [17, ' Three.'],
    ],
  );
  assert.deepEqual([strategy, cost.samples, cost.tokens], ['sample', 30, 100]);
  assert.deepEqual(
    plan({}, { points: 2 }).points.map(({ text }) => text),
    ['One. Two is here.', ' Three.'],
  );
  assert.deepEqual(
    ['top-p:0.9', 'confident', 'confident+sample', 'beam:2'].map((own) => plan({ strategy: own }).strategy),
    ['top-p:0.9', 'sample', 'confident+sample', 'sample'],
  );
  assert.throws(() => plan({}, { strategy: 'greedy' }), inputError(/same text every time/));
  assert.throws(() => plan({}, { at: 'tokens' }), inputError(/Resample at sentences/));
  assert.throws(() => plan({}, { span: { start: 2, end: 15 } }), inputError(/runs past its turn/));
  assert.throws(() => plan({ finish: 'length' }), inputError(/cut off before its final answer/));
  assert.ok(plan({ finish: 'length' }, { answer: '3' }).points[0].maxTokens > 256);
});

test('a branch that kept the end of a whole reply is not cut off', () => {
  const parent = runOf('r1', chat(), { finish: 'eos' });
  const [first, ...rest] = parent.tokens.slice(13);
  const tokens = [first, ...rest.map((token) => ({ ...token, origin: 'kept' }))];
  const branch = runOf('r2', tokens, { parent: 'r1', start: 13, mode: 'replace', finish: 'length' });
  assert.equal(planForks(traceOf([parent, branch]), branch).isCutOff, false);
});

test('the samples of an analysed text stop where it does', () => {
  const run = runOf('r1', words('A is 1. B is 2. So B is 2', 'prompt'), { strategy: null });
  const { points } = planForks(traceOf([run]), run, { span: { start: 3, end: 10 } });
  assert.deepEqual(
    points.map(({ position, maxTokens }) => position + maxTokens),
    [10, 10],
  );
});

test('sites are read with their value and positions, and sweeps give one list of edits each', () => {
  const sites = ['9.6', 'mlp.9:zero@13', 'attn.2:mean@10:20', '10.10@5:'].map((text) =>
    parseAblation(text, ['a b']),
  );
  assert.equal(
    editsLabel(withEditsAdded(sites, [parseAblation('9.6:zero')])),
    'head 9.6 zeroed, MLP 9 zeroed at position 13, attention 2 set to its mean at positions 10 to 19 and head 10.10 zeroed from position 5',
  );
  for (const [text, message] of [
    ['L9H6', /BLOCK\.HEAD/],
    ['9', /BLOCK\.HEAD/],
    ['9.6:half', /names no part/],
    ['9.6@5:5', /names no positions/],
    ['9.6@', /names no positions/],
    ['9.6:mean', /--mean-over/],
  ])
    assert.throws(() => parseAblation(text), inputError(message));
  const sweep = {
    kind: 'steer',
    block: 3,
    strength: [2, -4],
    positive: ['a'],
    negative: ['b'],
    control: true,
  };
  assert.deepEqual(
    expandEdits([sites[0], sweep]).map(editsLabel),
    ['by 2', 'by -4', 'at random by 2', 'at random by -4'].map(
      (end) => `head 9.6 zeroed and block 3 steered ${end}`,
    ),
  );
});
