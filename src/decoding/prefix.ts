// The model's input: segments of tokens, and the prefixes that they make.
import type { MessageRole } from '../formats/messages';

/** A weighted mean of token embeddings, fed to the model in place of one token's. */
export interface SoftToken {
  ids: readonly number[];
  weights: readonly number[];
}

export interface InputToken {
  id: number;
  /** What is embedded instead of `id`. The prefix cache tells soft tokens apart by their content. */
  softToken?: SoftToken;
}

/** Who wrote a part of the input. `text` is a prompt without a chat template, and `template` is the template's own. */
export type Role = 'text' | 'template' | MessageRole;

/** A stretch of the input with one role. */
export interface Segment<Token extends InputToken = InputToken> {
  role: Role;
  /** The index of the message, unless the role is `text` or `template`. */
  turn?: number;
  tokens: readonly Token[];
}

/** An immutable, non-empty token sequence, held by its last token so that branches share their start. */
export interface Prefix {
  readonly parent: Prefix | null;
  readonly token: number;
  /** Of `token`, from 0. The prefix predicts position + 1. */
  readonly position: number;
  readonly softToken?: SoftToken;
}

export function tokensIn<Token extends InputToken>(segments: readonly Segment<Token>[]): Token[] {
  return segments.flatMap(({ tokens }) => tokens);
}

export function extend(parent: Prefix | null, token: number): Prefix {
  return { parent, token, position: parent ? parent.position + 1 : 0, softToken: undefined };
}

/** The prefix with the segments after it. With no parent, they must hold a token. */
export function appendSegments(parent: Prefix | null, segments: readonly Segment[]): Prefix {
  for (const { id, softToken } of tokensIn(segments)) parent = { ...extend(parent, id), softToken };
  return parent!;
}

/** One prefix for each token: element i ends with ids[i]. */
export function prefixesOf(ids: readonly number[], parent: Prefix | null = null): Prefix[] {
  return ids.map((id) => (parent = extend(parent, id)));
}

/** The prefix and all those before it, shortest first. */
export function lineageOf(prefix: Prefix): Prefix[] {
  const lineage = new Array<Prefix>(prefix.position + 1);
  for (let link: Prefix | null = prefix; link; link = link.parent) lineage[link.position] = link;
  return lineage;
}

/** The ids of the prefix's last `count` tokens, or by default of all. */
export function lastIds(prefix: Prefix, count = Infinity): number[] {
  const ids = new Array<number>(Math.min(count, prefix.position + 1));
  for (let at = ids.length - 1, link = prefix; at >= 0; at--, link = link.parent!) ids[at] = link.token;
  return ids;
}
