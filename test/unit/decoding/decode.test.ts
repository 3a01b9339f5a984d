import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { measureText, windowNote } from '../../../src/decoding/measure';
import { createStrategy } from '../../../src/decoding/strategy';
import { teacherForce } from '../../../src/decoding/teacher-forced';
import { range } from '../../../src/metrics/statistics';
import { CLOSE, OPEN, run, tableKit, textOf, toyKit } from '../../support/toy-model';

const PROMPT = [3, 7, 12];
const endless = () => toyKit({ ends: false, thinks: false });

async function measureAll(kit, ids, options?) {
  const all = [];
  for await (const { measurements } of measureText(kit, textOf(ids), options)) all.push(...measurements);
  return all;
}

test('stages run left to right', async () => {
  const kit = tableKit(() => [3, 2, 1]);
  const decide = async (spec) => (await run(kit, spec, [0], { maxTokens: 1 })).tokens[0].decision;
  assert.equal((await decide('temperature:0.5+top-p:0.8')).kept, 1);
  assert.deepEqual(await decide('top-p:0.8+temperature:0.5+greedy'), {
    layer: 2,
    kept: 1,
    keptMass: 0.9099694,
    probability: 1,
    values: {},
    candidates: [0, 1, 2],
    initial: [0.665241, 0.244728, 0.0900306],
    stages: [
      { stage: 'top-p:0.8', kept: 2, probabilities: [0.731059, 0.268941, 0] },
      { stage: 'temperature:0.5', kept: 2, probabilities: [0.880797, 0.119203, 0] },
      { stage: 'greedy', kept: 1, probabilities: [1, 0, 0] },
    ],
  });
});

test("under top-k:1 the model's probabilities stay apart from the strategy's", async () => {
  const [token] = (
    await run(
      tableKit(() => [3, 2, 1]),
      'top-k:1',
      [0],
      { maxTokens: 1 },
    )
  ).tokens;
  assert.deepEqual(
    token.top.logprobs.map((logprob) => Math.exp(logprob).toFixed(3)),
    ['0.665', '0.245', '0.090'],
  );
  assert.deepEqual([token.logprob, token.decision.probability], [token.top.logprobs[0], 1]);
});

test('ties go to the lower id, and a mass that is just reached is enough', async () => {
  const keptBy = async (spec, logits) =>
    (
      await run(
        tableKit(() => logits),
        spec,
        [0],
        { maxTokens: 1 },
      )
    ).tokens[0].decision.stages[0].probabilities;
  assert.deepEqual(await keptBy('top-k:2', [1, 1, 1, 1]), [0.5, 0.5, 0, 0]);
  assert.deepEqual(await keptBy('top-p:0.5', [1, 1, 1, 1]), [0.5, 0.5, 0, 0]);
  assert.deepEqual(await keptBy('temperature:0', [1, 1, 1, 1]), [1, 0, 0, 0]);
  assert.deepEqual(await keptBy('top-p:0.8', [0.5, 0.3, 0.2].map(Math.log)), [0.625, 0.375, 0]);
  assert.deepEqual(await keptBy('epsilon:0.9', [2, 1]), [1, 0]);
});

for (const name of ['seed', 'row', 'sample']) {
  test(`over ${name}s 0 to 999, the first token fits the distribution`, async () => {
    const p = [0.4, 0.25, 0.15, 0.1, 0.06, 0.04];
    const kit = tableKit(() => p.map(Math.log));
    const runs = await Promise.all(
      range(1000).map((n) => run(kit, 'sample', [0], { [name]: n, maxTokens: 1, lens: false })),
    );
    const misfits = p.map(
      (share, id) => (runs.filter(({ ids }) => ids[0] === id).length - 1000 * share) ** 2 / (1000 * share),
    );
    // With 5 degrees of freedom, chance exceeds 20.5 once in a thousand.
    assert.ok(misfits.reduce((a, b) => a + b) < 20.5);
  });
}

test('noise is coupled: a cut changes a token only if it cuts the one that was drawn', async () => {
  const kit = tableKit(() => [2, 1.5, 1, 0.5, 0], []);
  const [plain, cut] = await Promise.all(
    ['sample', 'top-k:3'].map((spec) => run(kit, spec, [0], { maxTokens: 60 })),
  );
  assert.ok(plain.ids.some((id) => id >= 3));
  plain.ids.forEach((id, at) => assert.equal(cut.ids[at] === id, id < 3));
});

test('confident:probability=0 equals greedy, and confident does not', async () => {
  const specs = ['greedy', 'confident:probability=0', 'confident'];
  const [greedy, never, always] = await Promise.all(
    specs.map((spec) => run(endless(), spec, [9, 2], { maxTokens: 30 })),
  );
  assert.deepEqual(never.ids, greedy.ids);
  assert.notDeepEqual(always.ids, greedy.ids);
  for (const { id, decision, valley, substitution, top } of always.tokens) {
    assert.deepEqual([decision.layer, id], [valley, substitution?.valley ?? top.ids[0]]);
  }
});

test('a generated token has the measurements that analysing the text gives it', async () => {
  const kit = toyKit({ ends: false });
  for (const spec of ['temperature:3', 'beam:2']) {
    const { tokens, ids } = await run(kit, spec, [OPEN], { maxTokens: 40 });
    const analysed = await measureAll(kit, [OPEN, ...ids], { from: 1 });
    tokens.forEach((token, at) => {
      const { id, text, origin, decision } = token;
      assert.deepEqual(token, { id, text, origin, decision, ...analysed[at] });
    });
  }
});

test('with the lens off, only the layers that the strategy needs are read', async () => {
  const kit = endless();
  const { tokens } = await run(kit, 'confident:2', PROMPT, { lens: false });
  assert.ok(tokens.every(({ layers, logprob }) => layers === undefined && logprob <= 0));
  assert.deepEqual(
    new Set(kit.model.passes.flat().flatMap(({ lensRequests }) => lensRequests.map(({ layer }) => layer))),
    new Set([5, 6]),
  );
});

test('a forced token has its true probability and rank, even one that the strategy bans', async () => {
  const kit = tableKit(() => range(600).map((id) => -id / 100));
  const { tokens } = await run(kit, 'top-k:2', [0], { force: 499, maxTokens: 2 });
  const logprob = -4.99 - Math.log((1 - Math.exp(-6)) / (1 - Math.exp(-0.01)));
  assert.ok(Math.abs(tokens[0].logprob - logprob) < 1e-5);
  assert.deepEqual([tokens[0].id, tokens[0].rank, tokens[0].decision], [499, 500, undefined]);
  assert.deepEqual(
    tokens.map(({ origin }) => origin),
    ['forced', 'generated'],
  );
  await assert.rejects(run(kit, 'greedy', [0], { force: 600 }), /no token 600/);
});

for (const spec of ['greedy', 'beam:2', 'best-of:2', 'contrastive-search', 'exact:20']) {
  test(`${spec} finishes by length, at the context, at an end token and when stopped`, async () => {
    const outcome = async (kit, request?) => {
      const { ids, finish } = await run(kit, spec, [1, 1], request);
      return [ids.length, finish];
    };
    const kit = endless();
    assert.deepEqual(await outcome(kit, { maxTokens: 4 }), [4, 'length']);
    assert.deepEqual(await outcome(kit, { maxTokens: 0 }), [0, 'length']);
    assert.deepEqual(await outcome(kit, { signal: AbortSignal.abort() }), [0, 'stopped']);
    kit.model.context = 5;
    assert.deepEqual(await outcome(kit), [3, 'context']);
    kit.model.context = 1;
    assert.deepEqual(await outcome(kit), [0, 'context']);

    const ending = tableKit((ids) => (ids.length < 4 ? [0, -Infinity] : [-Infinity, 0]));
    assert.deepEqual(await outcome(ending), [3, 'eos']);
    assert.deepEqual(await outcome(ending, { force: 1 }), [1, 'eos']);
  });
}

test('a stop keeps the tokens so far and makes no further model call', async () => {
  const [kit, stop, streamed] = [endless(), new AbortController(), []];
  const onToken = (token) => streamed.push(token) === 3 && stop.abort();
  const { tokens, finish } = await run(kit, 'sample', PROMPT, { signal: stop.signal, onToken });
  assert.deepEqual([tokens, finish, kit.model.passes.length], [streamed, 'stopped', 3]);
});

test('branches, beams, samples and look-ahead share their passes', async () => {
  const passesOf = async (...specs) => {
    const kit = endless();
    await Promise.all(specs.map((spec) => run(kit, spec, PROMPT, { maxTokens: 10 })));
    return kit.model.passes.length;
  };
  assert.equal(await passesOf('greedy', 'top-p:0.9+xtc', 'led', 'guard'), 10);
  // One more measures the winner.
  assert.equal(await passesOf('beam:4', 'best-of:8', 'mbr'), 11);
  assert.equal(await passesOf('contrastive-search'), 20);
});

test('a search reports its steps, which stay within its total', async () => {
  for (const spec of ['beam:3', 'mbr:3', 'exact:5', 'exact:40', 'top-k:2+global:20']) {
    const steps = [];
    await run(endless(), spec, PROMPT, { onSearchStep: (done, total) => steps.push([done, total]) });
    assert.ok(steps.length >= 12, spec);
    steps.forEach(([done, total], at) => assert.ok(done === at + 1 && done <= total, spec));
  }
});

test('global says so if nothing was cut', async () => {
  assert.match((await run(endless(), 'temperature:0.7+global:3', PROMPT)).notes[0], /nothing to correct/);
  assert.equal((await run(endless(), 'top-k:3+global:3', PROMPT)).notes, undefined);
});

test('thinking is marked from one tag to the other', async () => {
  const measured = await measureAll(toyKit(), [1, OPEN, 2, CLOSE, 3]);
  assert.deepEqual(
    measured.map(({ thinking = false }) => thinking),
    [false, true, true, true, false],
  );
});

test('soft-thinking closes the tag on the 256th sure step in a row, and feeds the tag as it is', async () => {
  const kit = tableKit(() => [20, 0, 0, 0], [], { open: 2, close: 3 });
  const { ids, prefix } = await run(kit, 'soft-thinking', [2], { maxTokens: 256, lens: false });
  assert.deepEqual(ids, [...new Array(255).fill(0), 3]);
  assert.deepEqual([prefix.softToken, prefix.parent.softToken.ids], [undefined, [0, 1, 2, 3]]);
});

test('on a model with no tags, led explores anyway and the thinking stages say that they did nothing', async () => {
  assert.ok((await run(endless(), 'led', PROMPT)).tokens.some(({ decision }) => decision.values.explore));
  for (const spec of ['soft-thinking', 'greedy-answer']) {
    const { ids, notes } = await run(endless(), spec, PROMPT);
    assert.deepEqual(ids, (await run(endless(), 'sample', PROMPT)).ids);
    assert.match(notes[0], /has no <\/?think> tag/);
  }
});

test("soft-thinking's entropy is that of the reshapes alone, wherever the cuts stand", async () => {
  const reshapes = ['temperature:0.5', 'temperature:2', 'frequency-penalty', 'edt', 'repetition-penalty:1.5'];
  const cuts = ['top-k:2', 'top-p:0.5', 'min-p:0.3', 'xtc', 'mirostat', 'typical:0.3'];
  const counts = new Set();
  const chains = fc.shuffledSubarray([...reshapes, ...cuts], { minLength: 1, maxLength: 5 });
  const property = fc.asyncProperty(chains, fc.integer({ min: 5, max: 25 }), async (chain, tenths) => {
    // The logits do not depend on the text, so the blends that were fed do not matter.
    const kit = tableKit(() => [3, 2.5, 1, 1, 0, 0, -30, -30], [], { open: 6, close: 7 });
    const spec = [...chain, `soft-thinking:entropy=${tenths / 10}`].join('+');
    const { tokens, ids } = await run(kit, spec, [6], { maxTokens: 5, lens: false });
    const uncut = [...chain.filter((stage) => reshapes.includes(stage)), 'sample'].join('+');
    let sure = 0;
    for await (const { final, position } of teacherForce(await createStrategy(uncut, kit), {
      text: textOf([6, ...ids]),
    })) {
      sure = final.entropy < tenths / 10 ? sure + 1 : 0;
      assert.equal(tokens[position - 1].decision.values.sureSteps, sure, spec);
      counts.add(sure);
    }
  });
  await fc.assert(property, { seed: 2, numRuns: 60 });
  assert.equal(counts.size, 6);
});

/** Unsure among four letters. Tokens 4 and 5 are <think> and </think>, and it writes the latter at this position. */
const closingAt = (position?) =>
  tableKit((ids) => [0, 0, 0, 0, -99, ids.length === position ? 99 : -99], [], { open: 4, close: 5 });

test('led explores until the model writes </think>, whether or not a <think> is open', async () => {
  const outcome = async (kit, prompt, request?) => {
    const { tokens, notes } = await run(kit, 'led', prompt, request);
    return [tokens.some(({ decision }) => decision.values.explore), notes?.join() ?? ''];
  };
  assert.deepEqual(await outcome(closingAt(), [0, 4]), [true, '']);
  // The second is how a chat template turns thinking off.
  for (const prompt of [[0], [0, 4, 5]])
    assert.deepEqual(await outcome(closingAt(), prompt), [
      true,
      'No <think> was open, so led explored outside one.',
    ]);
  const { tokens } = await run(closingAt(5), 'led', [0]);
  assert.equal(
    tokens.findLastIndex(({ decision }) => decision.values.explore),
    3,
  );

  const [inAnswer, sure] = [
    await outcome(closingAt(), [0, 4, 1, 5], { promptLength: 2 }),
    await outcome(
      tableKit(() => [99, 0]),
      [0],
    ),
  ];
  assert.deepEqual([inAnswer[0], sure[0]], [false, false]);
  assert.match(inAnswer[1], /began after <\/think>, so led never explored/);
  assert.match(sure[1], /By chance, led never explored/);
});

test('on a model with tags, a thinking stage says so if the text gave it nothing to do', async () => {
  for (const [spec, position, prompt, note] of [
    ['soft-thinking', undefined, [0], /No <think> was open/],
    ['soft-thinking', undefined, [0, 4, 5], /No <think> was open/],
    ['soft-thinking', 5, [0, 4], /^$/],
    ['top-k:2+greedy-answer', undefined, [0, 4], /never took over/],
    ['top-k:2+greedy-answer', undefined, [0, 4, 5], /chose every token/],
    ['top-k:2+greedy-answer', 5, [0, 4], /^$/],
  ] as const) {
    assert.match((await run(closingAt(position), spec, [...prompt])).notes?.join() ?? '', note);
  }
});

test('a closing tag without an id of its own ends the thinking as one with an id does', async () => {
  const logitsAfter = (ids) => range(6).map((id) => Math.sin(7 * id + 3 * ids.at(-1) + ids.length));
  const byId = tableKit(logitsAfter, [], { open: 4, close: 5 });
  const phaseAfter = (phase, id) => ({ 4: 'thinking', 5: 'answer' })[id] ?? phase;
  const byText = tableKit(logitsAfter, [], { phaseAfter });
  for (const spec of ['beam:3+greedy-answer', 'top-k:4+greedy-answer', 'led']) {
    const { tokens, ids } = await run(byId, spec, [4], { maxTokens: 24 });
    assert.ok(ids.slice(0, -1).includes(5), spec);
    assert.deepEqual((await run(byText, spec, [4], { maxTokens: 24 })).tokens, tokens, spec);
  }
  assert.match((await run(byText, 'soft-thinking', [4])).notes.join(), /as several tokens/);
});

test('contrastive-decoding-beam writes an end token only if it is allowed to', async () => {
  const kit = tableKit(() => [0, -1, 3]);
  const amateur = tableKit(() => [5, 5, -5]);
  const finishOf = async (spec) => (await run({ ...kit, openModel: async () => amateur }, spec, [0])).finish;
  assert.equal(await finishOf('contrastive-decoding-beam:x'), 'length');
  assert.equal(await finishOf('contrastive-decoding-beam:x,ban-eos=false'), 'eos');
});

test('a long text is measured in bounded chunks, through a sliding window', async () => {
  const kit = endless();
  const ids = range(300).map((at) => (at * at) % 20);
  const whole = await measureAll(kit, ids);
  kit.model.context = 21;
  kit.model.passes.length = 0;
  // The toy reads two tokens, so any window gives the same numbers.
  assert.deepEqual(await measureAll(kit, ids), whole);
  const queries = kit.model.passes.flat();
  assert.ok(kit.model.passes.every((pass) => pass.length <= 64));
  assert.ok(queries.every(({ lensRequests }) => lensRequests.every(({ logits }) => !logits)));
  assert.equal(Math.min(...queries.slice(21).map(({ prefix }) => prefix.position + 1)), 11);
  assert.match(windowNote(300, 21), /sliding window, each after at least 11 tokens/);
  assert.equal(windowNote(22, 21), undefined);
});

test('what a strategy lacks is refused in one line', async () => {
  const kit = toyKit();
  const foreign = async () => ({ ...kit, tokenizer: { ...kit.tokenizer, fingerprint: 'other' } });
  const cases = [
    ['calibrated-top-k', { grid: undefined }, { message: /needs a calibration grid/, remedy: 'calibrate' }],
    [
      'temperature:0.5+calibrated-epsilon',
      {},
      { message: /for temperature 1, but .* 0.5/, remedy: 'calibrate' },
    ],
    ['layer:6', {}, { message: /must be below 6/ }],
    ['bias:"#24"', {}, { message: /names no token/ }],
    ['bias:""', {}, { message: /names no token/ }],
    ['contrastive-decoding:x', { openModel: foreign }, { message: /another tokenizer/ }],
    ['self-terminating', toyKit({ ends: false }), { message: /needs an end token/ }],
  ];
  for (const [spec, change, error] of cases) {
    await assert.rejects(createStrategy(spec, { ...kit, ...change }), { name: 'InputError', ...error });
  }
  const searching = teacherForce(await createStrategy('beam', kit), { text: textOf(PROMPT) });
  await assert.rejects(searching.next(), /chooses whole texts/);
});
