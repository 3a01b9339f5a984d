import assert from 'node:assert/strict';
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { reasonToAvoidGpu } from '../../src/model/runtime/devices';
import { copyFamily } from '../support/checkpoint';
import { familyFolder } from '../support/lens';
import { openModel } from '../support/models';

const refused = (opening, message) =>
  assert.rejects(opening, (error) => {
    assert.equal(error.name, 'InputError');
    assert.match(error.message, message);
    return !error.message.includes('\n');
  });

const CONFIGS = [
  [
    'llama',
    { model_type: 'foo' },
    /"foo" is not supported.*GPT-2.*GPT-NeoX.*Llama.*Mistral.*Qwen2.*Qwen3.5.*Gemma 3/,
  ],
  ['qwen3', { model_type: 'qwen2_moe' }, /"qwen2_moe" is not supported/],
  ['qwen3', { model_type: 'qwen4' }, /Qwen4 is not supported: it has four residual streams/],
  ['qwen3-moe', { quantization_config: { quant_method: 'mxfp4' } }, /pre-quantised with mxfp4/],
  ['gpt-oss', { quantization_config: { quant_method: 'fp8' } }, /pre-quantised with fp8/],
  ['qwen3-moe', { num_experts_per_tok: 7 }, /each token 7 of 6 experts/],
  ['qwen3-moe', { num_local_experts: 4 }, /num_experts to 6 and num_local_experts to 4/],
  ['qwen3-moe', { num_experts: 1e9 }, /not valid at "num_experts"/],
  ['gemma4-moe', { per_layer_config: { 2: { sliding_window: 4 } } }, /per_layer_config\.2/],
  ['gemma4-moe', { per_layer_config: { 1: { head_dim: 8 } } }, /sets per_layer_config to/],
  ['gemma4-moe', { num_kv_shared_layers: 1 }, /layer 2 has no earlier layer's keys/],
  ['gemma4-moe', { rope_scaling: { rope_type: 'linear', factor: 2 } }, /sets rope_scaling/],
  ['phi3', { partial_rotary_factor: 0.5 }, /not valid at "short_factor"/],
  ['smollm3', { no_rope_layers: [1] }, /1 no_rope_layers for 3 layers/],
  ['llama', { quantization_config: { quant_method: 'gptq' } }, /pre-quantised with gptq/],
  ['llama', { rope_parameters: { rope_type: 'longrope' } }, /rope_type to "longrope"/],
  ['llama', { hidden_act: 'mish' }, /"mish", which Decode Lens does not implement/],
  ['gpt2', { add_cross_attention: true }, /add_cross_attention/],
  ['gemma3', { use_bidirectional_attention: true }, /use_bidirectional_attention/],
  ['llama', { hidden_size: 'wide' }, /not valid at "hidden_size"/],
  ['llama', { num_hidden_layers: 4 }, /lack layers\.3\./],
  ['llama', { intermediate_size: 64 }, /as \[96,32\], but its config.json says \[64,32\]/],
  ['llama', { tie_word_embeddings: false }, /lack lm_head\.weight/],
];

for (const [family, changes, message] of CONFIGS) {
  test(`${JSON.stringify(changes)} is refused by name`, (t) =>
    refused(openModel(copyFamily(t, family, changes)), message));
}

test('a pickle-only checkpoint is refused by name', (t) => {
  const folder = copyFamily(t, 'llama');
  renameSync(join(folder, 'model.safetensors'), join(folder, 'pytorch_model.bin'));
  return refused(openModel(folder), /only pickle weights \(pytorch_model\.bin\)/);
});

test('a device that was asked for and is not there gives the remedy', () => {
  const [device, remedy] = process.platform === 'win32' ? ['coreml', 'a Mac'] : ['dml', 'Windows'];
  return refused(
    openModel(familyFolder('llama'), { device }),
    new RegExp(`${device} could not.*needs ${remedy}`),
  );
});

test('auto takes a GPU only if it agrees with the CPU and is faster', () => {
  const cpu = { entropies: [1, 2], stepMilliseconds: 10 };
  assert.equal(reasonToAvoidGpu({ entropies: [1, 2.001], stepMilliseconds: 5 }, cpu, 2e-3), undefined);
  assert.match(
    reasonToAvoidGpu({ entropies: [1, 2.1], stepMilliseconds: 5 }, cpu, 2e-3),
    /differ.* by 0\.10 nats/,
  );
  assert.match(reasonToAvoidGpu({ entropies: [NaN, 2], stepMilliseconds: 5 }, cpu, 2e-3), /differ/);
  assert.match(reasonToAvoidGpu({ entropies: [1, 2], stepMilliseconds: 11 }, cpu, 2e-3), /slower/);
});
