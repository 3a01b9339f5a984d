import { createHash } from 'node:crypto';
import { stepsOf, type Definition } from './definition';
import type { Pipeline } from './pipeline';
import { prependSchemeOf } from './pre-tokenizer';
import { byteLevelBytes, labelBytes, sentencePieceBytes } from './spelling';

/** What each id means. */
export interface TokenTable {
  /** Whether a space is put in front of a text before it is split, and so must come off when it is decoded. */
  readonly addsSpace: boolean;
  /** None for an id that only the model's padded head has. */
  bytes(id: number): Uint8Array;
  label(id: number): string;
  stripsRight(id: number): boolean;
  fingerprint(): string;
}

export function createTokenTable(pipeline: Pipeline, definition: Definition): TokenTable {
  const { added, tokens } = pipeline;
  const steps = [definition.normalizer, definition.pre_tokenizer, definition.decoder].flatMap(stepsOf);
  const isByteLevel = steps.some(({ type }) => type === 'ByteLevel');
  if (steps.some(({ type }) => type === 'WordPiece' || type === 'BPEDecoder')) {
    throw new Error('neither byte-level nor SentencePiece');
  }
  let fingerprint: string | undefined;

  const bytes = (id: number): Uint8Array => {
    const token = tokens[id] ?? '';
    if (!isByteLevel) return added.get(id)?.special ? Buffer.from(token) : sentencePieceBytes(token);
    return added.has(id) ? Buffer.from(token) : byteLevelBytes(token);
  };

  return {
    addsSpace: steps.some(
      (step) => step.type === 'Prepend' || (step.type === 'Metaspace' && prependSchemeOf(step) !== 'never'),
    ),
    bytes,
    label: (id) => labelBytes(bytes(id)) || `<unused ${id}>`,
    stripsRight: (id) => added.get(id)?.rstrip ?? false,
    fingerprint: () =>
      (fingerprint ??= createHash('sha256')
        .update(JSON.stringify([isByteLevel, tokens]))
        .digest('hex')),
  };
}
