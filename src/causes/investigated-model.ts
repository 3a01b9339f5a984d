import { InputError } from '../common/errors';
import type { ActivationEdit, ModelParts } from '../decoding/activations';
import type { ModelAndTokenizer } from '../decoding/language-model';
import type { Tokenizer } from '../decoding/tokenizer';
import type { NamedToken } from './types';

const TOKENS_AT_ONCE = 1024;

/** The model that an investigation runs on. */
export interface InvestigatedModel extends ModelAndTokenizer {
  /** For messages. */
  name: string;
  parts: ModelParts;
  hasAdapter?: boolean;
  /** Whether its blocks of experts also have an MLP that every token takes. */
  hasSharedMlp?: boolean;
  /** A run's. They are not part of `model`, so every query names them. */
  edits: readonly ActivationEdit[];
}

export function namedToken(id: number, tokenizer: Tokenizer): NamedToken {
  return { id, label: tokenizer.label(id) };
}

export function checkRival(
  { tokenizer }: InvestigatedModel,
  target: number,
  rival: number | undefined,
): void {
  if (rival !== target) return;
  const label = JSON.stringify(tokenizer.label(target));
  throw new InputError(`The token and its rival are both ${label}. Choose another rival.`);
}

/** How many texts of this length to run together: enough to fill the passes, and few enough for the KV cache. */
export function textsAtOnce(tokens: number): number {
  return Math.max(1, Math.floor(TOKENS_AT_ONCE / tokens));
}
