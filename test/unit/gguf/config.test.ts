import assert from 'node:assert/strict';
import { test } from 'node:test';
import { describeModel } from '../../../src/model/families';
import { fileTypeOf, ggufConfig } from '../../../src/model/gguf/config';
import { GGML_TYPES } from '../../../src/model/gguf/types';
import { changedGguf, GGUF_FAMILIES, readerOf } from '../../support/gguf-files';
import { inputError } from '../../support/scratch';

const architectureOf = async (file) => describeModel(await readerOf(file).readConfig());
const attentionOf = async (family, keys = {}, change?) =>
  (await architectureOf(await changedGguf(family, keys, change))).blocks.map(({ mixer }) => mixer.part);

const copy = (from, to) => (tensors) => tensors.set(to, tensors.get(from));
const remove = (name) => (tensors) => tensors.delete(name);
const retype = (name, id) => (tensors) =>
  tensors.set(name, { ...tensors.get(name), type: GGML_TYPES.get(id) });

const REFUSALS = [
  [
    'llama',
    { 'general.architecture': 'mamba' },
    /the architecture "mamba".*one of these: gpt2, gptneox, llama/,
  ],
  ['llama', { 'general.architecture': 'clip' }, /mmproj/],
  ['llama', { 'general.type': 'adapter' }, /is a LoRA/],
  ['llama', { 'general.architecture': undefined }, /holds no model/],
  ['llama', {}, /holds no model/, (tensors) => tensors.clear()],
  ['llama', { 'llama.expert_count': 8 }, /sets "llama.expert_count" to 8/],
  ['llama', { 'llama.attention.causal': false }, /attention.causal" to false/],
  ['llama', { 'llama.attention.max_alibi_bias': 8 }, /max_alibi_bias" to 8/],
  ['llama', { 'llama.logit_scale': 2 }, /logit_scale" to 2/],
  ['llama', { 'llama.rope.dimension_count': 8 }, /dimension_count" to 8/],
  ['llama', { 'llama.rope.scaling.type': 'new' }, /scaling.type" to "new"/],
  ['llama', { 'llama.rope.scaling.attn_factor': 1.5 }, /attn_factor" to 1.5/],
  ['llama', { 'llama.feed_forward_length': [96, 64] }, /feed_forward_length" to \[96,64\]/],
  ['llama', { 'llama.attention.head_count_kv': 3 }, /head_count_kv" to 3/],
  ['llama', { 'prism.hadamard.version': 1 }, /hadamard/],
  ['llama', { 'llama.embedding_length': undefined }, /llama.embedding_length is missing/],
  ['llama', { 'llama.embedding_length': 'wide' }, /llama.embedding_length is not valid/],
  ['llama', { 'llama.block_count': 2 ** 31 }, /llama.block_count is not valid/],
  ['llama', { 'llama.block_count': 900 }, /last of its 900 layers/],
  ['llama', { 'llama.block_count': 1 }, /adds the tensor "blk\.1\./],
  [
    'llama',
    { 'llama.feed_forward_length': 64 },
    /holds blk.0.ffn_gate.weight as \[96,32\], but its metadata says \[64,32\]/,
  ],
  ['llama', {}, /lacks the tensor blk.1.attn_v.weight/, remove('blk.1.attn_v.weight')],
  ['llama', {}, /stores blk.0.ffn_up.weight as IQ2_XS.*Q4_K_M/, retype('blk.0.ffn_up.weight', 17)],
  ['llama', {}, /stores output_norm.weight as Q8_0/, retype('output_norm.weight', 8)],
  ['qwen2', {}, /adds the tensor "output.bias" to Qwen2/, copy('output_norm.weight', 'output.bias')],
  ['llama3', { 'llama.rope.scaling.type': 'yarn' }, /adds the tensor "rope_freqs.weight"/],
  [
    'llama3',
    {},
    /rope_freqs.weight is not 8 positive floats/,
    copy('output_norm.weight', 'rope_freqs.weight'),
  ],
  ['phi3', {}, /^The metadata of .*phi3.gguf is not valid/, remove('rope_factors_short.weight')],
  ['qwen3-moe', { 'qwen3moe.expert_gating_func': 2 }, /expert_gating_func" to 2/],
  ['qwen3.5', { 'qwen35.ssm.v_head_reordered': false }, /v_head_reordered" to false/],
  ['granite', { 'granite.rope.scaling.finetuned': false }, /finetuned" to false/],
  ['gemma4', { 'gemma4.attention.sliding_window_pattern': 0 }, /sliding_window_pattern" to 0/],
  ['gpt-oss', {}, /early layout/, copy('blk.0.ffn_up_exps.weight', 'blk.0.ffn_gate_up_exps.weight')],
];

test('what cannot be run exactly is refused by name', async () => {
  for (const [family, keys, message, change] of REFUSALS) {
    const file = await changedGguf(family, keys, change);
    assert.throws(() => ggufConfig(file), inputError(message), String(message));
  }
});

test('no file can lose a tensor and still pass, but for those that llama.cpp takes as optional', async () => {
  for (const family of GGUF_FAMILIES) {
    const file = await changedGguf(family);
    for (const name of file.tensors.keys()) {
      if (/ (output|rope_freqs)\.weight$|^gemma4 blk\.2\.attn_v/.test(`${family} ${name}`)) continue;
      const tensors = new Map([...file.tensors].filter(([other]) => other !== name));
      assert.throws(
        () => ggufConfig({ ...file, tensors }),
        inputError(/^(?!.*config\.json)/),
        `${family} ${name}`,
      );
    }
  }
});

test('the file type is the one named, or else the one with the most bytes', async () => {
  assert.equal(fileTypeOf(await changedGguf('llama', { 'general.file_type': 15 })), 'Q4_K_M');
  assert.equal(fileTypeOf(await changedGguf('mistral', { 'general.file_type': undefined })), 'BF16');
});

test('a window makes a llama file a Mistral', async () => {
  const [{ window }] = await attentionOf('mistral', { 'llama.attention.sliding_window': 5 });
  assert.equal(window, 5);
});

test("the 27B Gemmas' queries are scaled by their width over their heads", async () => {
  for (const [family, layers] of [
    ['gemma2', 46],
    ['gemma3', 62],
  ]) {
    const deepen = (tensors) => {
      for (const [name, tensor] of [...tensors].filter(([name]) => name.startsWith('blk.0.')))
        for (let layer = 1; layer < layers; layer++) tensors.set(name.replace('0', layer), tensor);
    };
    const [{ scale }] = await attentionOf(family, { [`${family}.block_count`]: layers }, deepen);
    assert.equal(scale, 8 ** -0.5);
  }
});

test("a file's own pattern of layers comes before the architecture's", async () => {
  const windows = async (pattern) =>
    (await attentionOf('gemma3', { 'gemma3.attention.sliding_window_pattern': pattern })).map(
      ({ window }) => window ?? 0,
    );
  assert.deepEqual(await windows(3), [8, 8, 0, 8, 8, 0]);
  assert.deepEqual(await windows([false, true, true, true, true, true]), [0, 8, 8, 8, 8, 8]);
  const layers = await attentionOf('smollm3', {
    'smollm3.attention.rope_pattern': [true, false, true, true],
  });
  assert.deepEqual(
    layers.map(({ rotary }) => !!rotary),
    [true, false, true, true],
  );
});

test("OLMo 3's attention factor is the whole amplitude, and multiplies YaRN's own elsewhere", async () => {
  const amplitude = async (family, key) =>
    (await attentionOf(family, { [key]: 1.5 })).at(-1).rotary.amplitude;
  assert.equal(await amplitude('olmo3', 'olmo2.rope.scaling.attn_factor'), 1.5);
  assert.equal(await amplitude('olmo3', 'olmo2.rope.scaling.yarn_attn_factor'), 1.5);
  assert.equal(
    await amplitude('qwen3-yarn', 'qwen3.rope.scaling.attn_factor'),
    1.5 * (1 + 0.1 * Math.log(4)),
  );
});

/** The same model with its keys and tensors renamed, and with others added. */
function renamed(file, replacements, moreKeys = {}, moreTensors = []) {
  const rename = (name) => replacements.reduce((text, [from, to]) => text.replace(from, to), name);
  const metadata = Object.fromEntries(
    Object.entries(file.metadata).map(([key, value]) => [rename(key), value]),
  );
  const tensors = new Map([...file.tensors].map(([name, tensor]) => [rename(name), tensor]));
  for (const name of moreTensors)
    tensors.set(name, { ...file.tensors.get('output_norm.weight'), type: GGML_TYPES.get(26) });
  return { ...file, metadata: { ...metadata, ...moreKeys }, tensors };
}

const VARIANTS = {
  "Ollama's gpt-oss": [
    'gpt-oss',
    [
      ['gpt-oss.rope.scaling.type', 'unused'],
      ['gpt-oss.', 'gptoss.'],
      ['attn_output', 'attn_out'],
      ['sinks.weight', 'sinks'],
      ['post_attention_norm', 'ffn_norm'],
    ],
    { 'general.architecture': 'gptoss' },
  ],
  "Ollama's OLMo 3": ['olmo3', [['olmo2.', 'olmo3.']], { 'general.architecture': 'olmo3' }],
  "Ollama's Gemma 3": [
    'gemma3',
    [
      ['freq_base_swa', 'local.freq_base'],
      ['rope.freq_base', 'rope.global.freq_base'],
      [/gemma3\.(rope\.scaling|attention\.layer_norm)/, 'unused.$1'],
    ],
    { 'gemma3.vision.attention.head_count': 16 },
    ['v.blk.0.attn_q.weight', 'mm.mm_input_projection.weight'],
  ],
  "Ollama's Gemma 4": [
    'gemma4-moe',
    [['ffn_down_exps.scale', 'ffn_gate_inp.per_expert_scale']],
    { 'gemma4.vision.projector.scale_factor': 3 },
    ['a.blk.0.ln1.weight'],
  ],
  "Ollama's Qwen3.5": [
    'qwen3.5',
    [['ssm_dt.bias', 'ssm_dt']],
    {
      'qwen35.attention.head_count_kv': [0, 2],
      'qwen35.ssm.v_head_reordered': true,
      'qwen35.rope.mrope_interleaved': true,
    },
    ['mtp.fc.weight'],
  ],
  'a Qwen3.5 that predicts further tokens': [
    'qwen3.5',
    [],
    { 'qwen35.block_count': 3, 'qwen35.nextn_predict_layers': 1 },
    ['blk.2.nextn.enorm.weight'],
  ],
  'a Gemma 4 that keeps its unread keys': [
    'gemma4',
    [],
    {},
    ['blk.4.attn_k.weight', 'blk.4.attn_k_norm.weight'],
  ],
};

for (const [title, [family, ...changes]] of Object.entries(VARIANTS)) {
  test(`${title} is the same model`, async () => {
    const long = family === 'gemma3' && {
      'gemma3.context_length': 131_072,
      'gemma3.attention.layer_norm_rms_epsilon': 1e-6,
    };
    const file = await changedGguf(family, { ...long });
    assert.deepEqual(await architectureOf(renamed(file, ...changes)), await architectureOf(file));
  });
}
