export interface SuggestedModel {
  id: string;
  /** Of the safetensors on the hub's main branch. */
  bytes: number;
  note: string;
}

const GATED = 'Gated: needs a Hugging Face token and an accepted licence.';

/** Small models of the supported families, lightest first. */
export const SUGGESTED_MODELS: readonly SuggestedModel[] = [
  { id: 'HuggingFaceTB/SmolLM2-135M-Instruct', bytes: 269_060_552, note: 'A small Llama, for chat.' },
  { id: 'distilbert/distilgpt2', bytes: 352_824_413, note: 'GPT-2 distilled to 6 layers.' },
  { id: 'EleutherAI/pythia-160m', bytes: 374_998_696, note: 'GPT-NeoX, a base model.' },
  { id: 'openai-community/gpt2', bytes: 548_105_171, note: 'GPT-2 small, the default.' },
  { id: 'Qwen/Qwen2.5-0.5B-Instruct', bytes: 988_097_824, note: 'Qwen2, for chat.' },
  { id: 'Qwen/Qwen3-0.6B', bytes: 1_503_300_328, note: 'Qwen3, for chat, with thinking.' },
  {
    id: 'Qwen/Qwen3.5-0.8B',
    bytes: 1_746_942_600,
    note: 'The family on which Guess–Refine–Perturb was found.',
  },
  { id: 'google/gemma-3-1b-it', bytes: 1_999_811_208, note: `Gemma 3, for chat. ${GATED}` },
  { id: 'meta-llama/Llama-3.2-1B-Instruct', bytes: 2_471_645_608, note: `Llama 3, for chat. ${GATED}` },
  { id: 'deepseek-ai/DeepSeek-R1-Distill-Qwen-1.5B', bytes: 3_554_214_621, note: 'Qwen2, tuned to reason.' },
];
