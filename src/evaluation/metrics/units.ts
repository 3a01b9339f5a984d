// A sample as the tokens or words that metrics count.
import type { Tokenizer } from '../../decoding/tokenizer';
import type { Token } from '../../formats/trace';
import { wordsOf, type Sequence } from '../../metrics/ngrams';
import { sum } from '../../metrics/statistics';
import type { Corpus, MeasureContext, Measure, Sample } from './metric';

export function idsOf(pieces: readonly { id: number }[]): number[] {
  return pieces.map(({ id }) => id);
}

export function unitsOf(text: string, { settings, tokenizer }: MeasureContext): Sequence | undefined {
  return settings.units === 'words'
    ? wordsOf(text)
    : tokenizer && idsOf(tokenizer.encode(text, { bare: true }));
}

/** Without the end token, which a human text lacks too. */
export function writtenTokens({ tokens, finish }: Sample): readonly Token[] | undefined {
  return finish === 'eos' ? tokens?.slice(0, -1) : tokens;
}

export function writtenIds({
  tokens,
  ids = tokens && idsOf(tokens),
  finish,
}: Sample): readonly number[] | undefined {
  return finish === 'eos' ? ids?.slice(0, -1) : ids;
}

export const units: Measure<Sequence> = {
  name: 'units',
  needs: ['tokenizer'],
  take(sample, measuring) {
    const ids = measuring.settings.units === 'tokens' ? writtenIds(sample) : undefined;
    return ids ?? unitsOf(sample.text, measuring);
  },
};

/** A table of more n-grams than this outgrows the heap. */
const MOST_POOLED = 10_000_000;

/** Why the set's n-grams cannot be pooled, if they cannot. */
export function tooManyToPool(corpus: Corpus): string | undefined {
  const total = sum(corpus.entries(units).map(({ value }) => value.length));
  if (total <= MOST_POOLED) return undefined;
  return `It pools at most ${MOST_POOLED.toLocaleString('en')} ${corpus.settings.units}. Score fewer rows.`;
}

/** `start` is the continuation's first position. A token that spans the join belongs to the continuation. */
export function joined(
  tokenizer: Tokenizer,
  { prompt, promptIds }: Pick<Sample, 'prompt' | 'promptIds'>,
  text: string,
): { ids: number[]; start: number } {
  if (promptIds) {
    return { ids: [...promptIds, ...idsOf(tokenizer.encode(text, { bare: true }))], start: promptIds.length };
  }
  const pieces = tokenizer.encode(prompt + text);
  let [start, end] = [0, 0];
  for (const [index, piece] of pieces.entries()) {
    end += piece.text.length;
    if (end > prompt.length) break;
    if (piece.text !== '') start = index + 1;
  }
  return { ids: idsOf(pieces), start };
}
