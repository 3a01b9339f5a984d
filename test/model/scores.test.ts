import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decode } from '../../src/decoding/decode';
import { prefixesOf } from '../../src/decoding/prefix';
import { createStrategy } from '../../src/decoding/strategy';
import { summarize } from '../../src/metrics/summary';
import { DEFAULT_ENCODER, openEncoder } from '../../src/model/encoder/load';
import fixture from '../fixtures/scores/model.json';
import { openModel } from '../support/models';
import { DISTILGPT2, missingModel, skipBecause } from '../support/needs';
import { assertNear, measureAll, scoreSamples } from '../support/scores';
import { chatTokens } from '../support/tokenizers';

test("BERTScore equals bert-score's on roberta-base", async (t) => {
  if (skipBecause(t, await missingModel(DEFAULT_ENCODER))) return;
  const encoder = await openEncoder();
  t.after(() => encoder.dispose());
  const long = fixture.longBertscore;
  for (const { text, reference, f1, copies = 1 } of [...fixture.bertscore, long]) {
    const { bertscore } = await scoreSamples(['bertscore'], [{ text: text.repeat(copies), reference }], {
      encoder,
    });
    assertNear(bertscore.value, f1, 1e-5, text);
    assert.equal(/were cut/.test(bertscore.note), copies > 1);
  }
});

test('a decoder is refused as an encoder', async () => {
  await assert.rejects(openEncoder('builtin:sums'), /"qwen3".*needs a RoBERTa/);
});

test("teacher-forced metrics, likelihoods and features equal PyTorch's on distilgpt2", async (t) => {
  if (skipBecause(t, await missingModel(DISTILGPT2))) return;
  const pair = await openModel(DISTILGPT2);
  t.after(() => pair.model.dispose());
  for (const [spec, values] of Object.entries(fixture.forced)) {
    const scores = await scoreSamples(Object.keys(values), fixture.rows, {
      strategy: await createStrategy(spec, pair),
    });
    for (const [name, value] of Object.entries(values))
      assertNear(scores[name].value, value, 1e-4 * value, `${spec} ${name}`);
  }
  const scores = await scoreSamples(['coherence', 'perplexity'], fixture.rows, { scorer: pair });
  for (const [name, { value }] of Object.entries(scores)) assertNear(value / fixture[name], 1, 1e-4, name);

  (await measureAll(['mauve'], fixture.rows, { embedder: pair })).forEach(({ measurements }, row) => {
    const bytes = Buffer.from(measurements.features, 'base64');
    assert.equal(bytes.length, 4 * 768);
    fixture.features[row].forEach((value, i) => assertNear(bytes.readFloatLE(4 * i), value, 1e-3));
  });
});

test('a decoded sample scores as its trace does, and as its ids alone do', async (t) => {
  const pair = await openModel('builtin:sums');
  t.after(() => pair.model.dispose());
  const { tokenizer } = pair;
  const strategy = await createStrategy('temperature:2', pair);
  const prompt = chatTokens(tokenizer, '70+15+49=', {});
  const promptIds = prompt.map(({ id }) => id);
  const seeds = { seed: 0, row: 0, sample: 0 };
  const { tokens, finish } = await decode(strategy, {
    prefix: prefixesOf(promptIds).at(-1),
    maxTokens: 60,
    ...seeds,
  });
  const written = { prompt: '70+15+49=', promptIds, text: tokens.map(({ text }) => text).join('') };

  const { rates, entropyGap } = summarize(
    [...prompt.map((piece) => ({ ...piece, origin: 'prompt' })), ...tokens],
    'generated',
  );
  const names = [
    'perturbed-rate',
    'substitution-rate',
    'override-rate',
    'entropy-gap',
    'coherence',
    'length',
  ];
  const own = await scoreSamples(names, [{ ...written, tokens, finish }], {
    tokenizer,
    strategy,
    scorer: pair,
  });
  // At this temperature it writes stray bytes, so its text would tokenise differently.
  const ids = tokens.map(({ id }) => id);
  const again = await scoreSamples(names, [{ ...written, ids, finish }], { tokenizer, scorer: pair });
  const expected = [...Object.values(rates), entropyGap, again.coherence.value, again.length.value];
  names.forEach((name, i) => assertNear(own[name].value, expected[i], 1e-4, name));
  assert.ok(rates.perturbed > 0);

  const searching = await createStrategy('beam:2', pair);
  assert.equal((await scoreSamples(['jsd'], [written], { strategy: searching })).jsd.value, null);
});
