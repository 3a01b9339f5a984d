// Ollama's own converter differs from llama.cpp's in a few names and keys. llama/compat in its repository lists them.
import type { GgufFile } from './header';
import type { GgufMetadata, GgufValue } from './metadata';

const ARCHITECTURES = new Map([
  ['gptoss', 'gpt-oss'],
  ['olmo3', 'olmo2'],
]);

const TENSOR_NAMES: [RegExp, string][] = [
  [/\.attn_out\./, '.attn_output.'],
  [/\.attn_sinks$/, '.attn_sinks.weight'],
  [/\.ssm_dt$/, '.ssm_dt.bias'],
  [/\.ffn_gate_inp\.per_expert_scale$/, '.ffn_down_exps.scale'],
];

/** The encoders of images and sound, and the blocks that predict further tokens, lie in the same file. */
const OTHER_MODELS = /^(v|a|mm|mtp|model\.vision_tower)\./;

/** The header that llama.cpp's converter would have written. Its own files come back as they are. */
export function withoutOllamaChanges(file: GgufFile): GgufFile {
  const given = String(file.metadata['general.architecture']);
  const architecture = ARCHITECTURES.get(given) ?? given;
  const metadata = Object.create(null) as Record<string, GgufValue | undefined>;
  for (const [key, value] of Object.entries(omittedKeys(given, file.metadata))) {
    metadata[`${architecture}.${key}`] = value;
  }
  for (const [key, value] of Object.entries(file.metadata)) {
    metadata[key.startsWith(`${given}.`) ? architecture + key.slice(given.length) : key] = value;
  }
  if (architecture !== given) metadata['general.architecture'] = architecture;

  const renamed = (name: string): string =>
    TENSOR_NAMES.reduce((text, [from, to]) => text.replace(from, to), name);
  const own = [...file.tensors].filter(([name]) => !OTHER_MODELS.test(name));
  return { ...file, metadata, tensors: new Map(own.map(([name, tensor]) => [renamed(name), tensor])) };
}

/** What Ollama takes for granted where its file is silent. */
function omittedKeys(architecture: string, metadata: GgufMetadata): GgufMetadata {
  if (architecture === 'gptoss') return { 'rope.scaling.type': 'yarn' };
  if (architecture !== 'gemma3' || !isOllamasGemma3(metadata)) return {};
  const isLong = Number(metadata['gemma3.context_length']) >= 131_072;
  return {
    'attention.layer_norm_rms_epsilon': 1e-6,
    'rope.freq_base': metadata['gemma3.rope.global.freq_base'] ?? 1_000_000,
    'rope.freq_base_swa': metadata['gemma3.rope.local.freq_base'] ?? 10_000,
    'rope.scaling.factor': isLong ? 8 : 1,
  };
}

function isOllamasGemma3(metadata: GgufMetadata): boolean {
  const marks = /^gemma3\.(mm|vision|rope\.(global|local))\.|^tokenizer\.ggml\.add_(padding|unknown)_token$/;
  return (
    metadata['gemma3.attention.layer_norm_rms_epsilon'] === undefined ||
    Object.keys(metadata).some((key) => marks.test(key))
  );
}
