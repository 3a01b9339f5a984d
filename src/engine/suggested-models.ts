import { SMALL_CHAT_MODEL } from '../common/settings';

export interface SuggestedModel {
  id: string;
  /** Roughly, for the list. The hub gives the exact size before a download. */
  bytes: number;
  note: string;
}

const GATED = 'Gated: needs a Hugging Face token and an accepted licence.';

/** Small models of the supported families, lightest first. */
export const SUGGESTED_MODELS: readonly SuggestedModel[] = [
  { ...SMALL_CHAT_MODEL, note: 'A small Llama, for chat.' },
  { id: 'distilbert/distilgpt2', bytes: 350e6, note: 'GPT-2 distilled to 6 layers.' },
  { id: 'EleutherAI/pythia-160m', bytes: 370e6, note: 'GPT-NeoX, a base model.' },
  { id: 'openai-community/gpt2', bytes: 550e6, note: 'GPT-2 small, the default.' },
  { id: 'Qwen/Qwen2.5-0.5B-Instruct', bytes: 990e6, note: 'Qwen2, for chat.' },
  { id: 'Qwen/Qwen3-0.6B', bytes: 1500e6, note: 'Qwen3, for chat, with thinking.' },
  {
    id: 'Qwen/Qwen3.5-0.8B',
    bytes: 1700e6,
    note: 'The family on which Guess–Refine–Perturb was found.',
  },
  { id: 'google/gemma-3-1b-it', bytes: 2000e6, note: `Gemma 3, for chat. ${GATED}` },
  { id: 'meta-llama/Llama-3.2-1B-Instruct', bytes: 2500e6, note: `Llama 3, for chat. ${GATED}` },
  { id: 'deepseek-ai/DeepSeek-R1-Distill-Qwen-1.5B', bytes: 3600e6, note: 'Qwen2, tuned to reason.' },
];
