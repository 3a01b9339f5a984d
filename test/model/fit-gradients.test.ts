import assert from 'node:assert/strict';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { prefixesOf } from '../../src/decoding/prefix';
import { FIT_FORMAT } from '../../src/formats/fit';
import { openContinuousCache } from '../../src/model/adapters/continuous-cache';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { openMatMul } from '../../src/model/runtime/matmul';
import { openSource } from '../../src/model/source';
import { adamStep, emptyMoments } from '../../src/training/adam';
import { adapterGradient } from '../../src/training/adapter/gradient';
import { policyExamples, sequenceExamples } from '../../src/training/adapter/losses';
import { textGradient } from '../../src/training/adapter/task';
import { positionsOf, readTexts } from '../../src/training/adapter/texts';
import { openDifferentiableHead } from '../../src/training/differentiable-head';
import { writeResult } from '../../src/training/folder';
import { lensGradient } from '../../src/training/lens/task';
import { fold } from '../../src/training/lens/translator';
import { assertClose, CASES, oracleOf } from '../support/fitting';
import { assertText, familyFolder, FIXTURES, readFixture } from '../support/lens';
import { openModel } from '../support/models';
import { scratchFolder } from '../support/scratch';

const CPU = { provider: 'cpu', threads: 1 } as const;
const { texts, ends, width, heads, epsilon, gamma, alpha, policyWeight, prefix } = CASES;
const probabilitiesOf = ({ logits, logSumExp }) =>
  Array.from(logits, (logit: number) => Math.exp(logit - logSumExp));

// A layer norm with a shift, and an RMS norm with a soft cap.
for (const family of ['gpt2', 'gemma2']) {
  describe(`on a tiny ${family}, against PyTorch`, () => {
    let oracle, checkpoint, source, model, tools, gatedTools, passages, read, end;
    before(async () => {
      oracle = await oracleOf(family);
      checkpoint = await resolveCheckpoint(familyFolder(family));
      source = await openSource(checkpoint, 'fp32', {});
      ({ model } = await openModel(familyFolder(family)));
      end = readFixture('families', family, 'config.json').eos_token_id;
      // Few rows a call, so that every gradient is a sum over several calls.
      const differentiableHead = async (banned) => ({
        ...(await openDifferentiableHead(source, CPU, banned)),
        rowsPerCall: 16,
      });
      tools = {
        matmul: await openMatMul(CPU),
        differentiableHead: await differentiableHead([]),
        callbacks: {},
      };
      gatedTools = { ...tools, differentiableHead: await differentiableHead([end]) };
      const statesAt = async (text) => (await model.predict({ prefix: text, lensRequests: [] })).states;
      passages = await Promise.all(
        texts.map(async (ids, at) => ({
          ids,
          ends: ends[at],
          states: await Promise.all(prefixesOf(ids).map(statesAt)),
        })),
      );
      read = await readTexts(openContinuousCache(source, tools.matmul, oracle('adapter/')), passages);
    });
    after(async () => {
      for (const part of [model, tools.matmul, tools.differentiableHead, gatedTools.differentiableHead])
        await part.dispose();
      source.close();
    });

    function assertGradient(objective, { loss, gradients }, named = (name) => name) {
      assertClose([loss], oracle(`${objective}/`).loss.data, 'the loss');
      const expected = Object.entries(oracle(`${objective}/gradient/`));
      assert.ok(expected.length >= 3);
      for (const [name, { data }] of expected) assertClose(gradients[named(name)].data, data, name);
    }
    const onTexts = (own, settings) =>
      textGradient(own, oracle('adapter/'), positionsOf(read, []), read, settings);
    const onContinuations = (examplesOf) => {
      const written = read.map(({ ids, inputs }) => ({
        ids: ids.slice(prefix),
        inputs: inputs.slice(prefix - 1),
      }));
      return adapterGradient(tools, oracle('adapter/'), examplesOf(written, policyWeight));
    };
    const objectives = {
      likelihood: () => onTexts(tools, {}),
      tldr: () => onTexts(tools, { gamma }),
      'token-unlikelihood': () => onTexts(tools, { alpha }),
      'sequence-unlikelihood': () => onContinuations((written) => sequenceExamples(written, 1)),
      'policy-gradient': () => onContinuations(policyExamples),
      'self-terminating': () => onTexts(gatedTools, { epsilon }),
    };
    for (const [objective, gradient] of Object.entries(objectives))
      test(`the gradient of ${objective}`, async () => assertGradient(objective, await gradient()));

    const translator = () => {
      const { ridge, weight, bias, gain } = oracle('lens/');
      return {
        frame: { own: oracle('lens/own/'), last: oracle('lens/last/'), ridge },
        parameters: { weight, bias, gain },
      };
    };
    test("the gradient of the lens's KL", async () => {
      const rows = passages.flatMap(({ states }) => states.map((own) => own.slice(1)));
      assertGradient('lens', await lensGradient(tools, [translator()], rows), (name) => `layers.1.${name}`);
    });

    test('the stored A and b read a layer as the trained translator does', async () => {
      const { weight, bias } = fold(translator().frame, translator().parameters);
      const lensRequests = [{ layer: 1, logits: true, lens: [{ weight: weight.data, bias: bias.data }] }];
      const predictions = await Promise.all(
        texts.flatMap((ids) => prefixesOf(ids)).map((text) => model.predict({ prefix: text, lensRequests })),
      );
      const actual = predictions.flatMap(({ lensOutputs }) => probabilitiesOf(lensOutputs[0]));
      assertClose(actual, oracle('lens/').logprobs.data.map(Math.exp), 'the probabilities');
    });

    for (const [output, objective, own] of [
      ['plain', 'likelihood', {}],
      ['gated', 'self-terminating', { epsilon }],
    ]) {
      // The oracle gates one end token, and this Gemma has two.
      if (output === 'gated' && family !== 'gpt2') continue;
      test(`a stored ${objective} adapter is a model with the same output`, async (t) => {
        const folder = scratchFolder();
        const result = {
          figures: { trainingTokens: 0, heldOutTokens: 0 },
          seconds: 0,
          processorSeconds: 0,
          threads: 1,
          device: 'cpu',
          points: [],
        };
        const fit = {
          format: FIT_FORMAT,
          version: 1,
          kind: 'adapter',
          objective,
          model: checkpoint,
          precision: 'fp32',
          data: { path: '', digest: '' },
        };
        await writeResult(folder, { ...fit, settings: { width, heads, ...own }, result }, oracle('adapter/'));
        const { model: adapted } = await openModel(folder);
        t.after(() => adapted.dispose());

        const ask = async (text) =>
          (
            await adapted.predict({
              prefix: text,
              lensRequests: [{ layer: adapted.layers, logits: true, target: 7 }],
            })
          ).lensOutputs[0];
        // The first tokens in one pass, and the others from the cache.
        const prefixes = prefixesOf(texts[0]);
        const lensOutputs = await Promise.all(prefixes.slice(0, 6).map(ask));
        for (const text of prefixes.slice(6)) lensOutputs.push(await ask(text));
        const expected = oracle('adapter-output/')[output];
        assertClose(lensOutputs.flatMap(probabilitiesOf), expected.data, 'the probabilities');
        const last = [...expected.data.subarray(-expected.dims[1])];
        const { entropy, topIds, targetRank } = lensOutputs.at(-1);
        assertClose([entropy], [last.reduce((total, p) => total - p * Math.log(p), 0)], 'the entropy');
        assert.deepEqual(
          [topIds[0], targetRank],
          [last.indexOf(Math.max(...last)), 1 + last.filter((p) => p > last[7]).length],
        );
      });
    }
  });
}

test("five steps of Adam are PyTorch's", async () => {
  const { start, gradients, end } = (await oracleOf('gpt2'))('adam/');
  const state = { parameters: { start }, moments: emptyMoments({ start }) };
  for (let step = 1; step <= 5; step++)
    adamStep(
      state,
      { start: { ...start, data: gradients.data.subarray(8 * step - 8, 8 * step) } },
      step,
      () => 0.1,
    );
  assertClose(start.data, end.data, 'the parameter', 1e-6);
});

// GPT-2's transposed matrices; and BF16, rsLoRA, and ranks and alphas that differ by module; fused projections; a
// mixture's attention, dense MLP and router.
for (const name of ['gpt2-lora', 'llama-lora', 'phi3-lora', 'gemma4-moe-lora']) {
  test(`${name} has the lens of PEFT's merged model`, async (t) => {
    const { model } = await openModel(join(FIXTURES, 'fitting', name));
    t.after(() => model.dispose());
    await assertText(model, readFixture('fitting', name, 'expected.json'), false);
  });
}
