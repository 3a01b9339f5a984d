// Divides tokens into turns, sentences or words. The chat template belongs to none.
import { sentenceEnd } from '../common/sentences';
import type { Span } from '../formats/trace';
import { isChosen, isReply, isTemplate } from '../trace/roles';
import { promptLengthOf, textOf, type GivenToken } from '../trace/runs';
import { tokenAt, tokenOffsets } from '../trace/spans';
import type { SourceLevel } from './types';

/** Where each unit's first visible character is. */
const STARTS: Record<SourceLevel, (text: string) => number[]> = {
  turns: () => [],
  sentences(text) {
    const starts: number[] = [];
    for (let start = 0, end; start < text.length; start = end) {
      const sentence = text.slice(start, (end = sentenceEnd(text, start)));
      // A list's "1." begins the sentence that follows it, even at the very start.
      if (start === 0 && /^\s*\d{1,2}\.$/.test(sentence)) end = sentenceEnd(text, end);
      if (/[\p{L}\p{N}]/u.test(sentence)) starts.push(start + sentence.search(/\S/));
    }
    return starts;
  },
  // Punctuation stays with the word before it, and a sign between spaces is a word.
  words: (text) =>
    [...new Intl.Segmenter('en', { granularity: 'word' }).segment(text)]
      .filter(({ segment, index, isWordLike }) => isWordLike || /^\s\S/.test(text[index - 1] + segment))
      .map(({ index }) => index),
};

/** In order, and without gaps inside a turn. White space goes with the token that holds it. */
export function textUnits(tokens: readonly GivenToken[], within: Span, level: SourceLevel): Span[] {
  return turnsIn(tokens, within).flatMap(({ start, end }) => {
    const own = tokens.slice(start, end);
    const offsets = tokenOffsets(own);
    const firsts = STARTS[level](textOf(own)).map((offset) => {
      let at = tokenAt(offsets, offset)!;
      // The bytes of a split character stay together.
      while (at > 0 && own[at - 1].text === '') at--;
      return start + at;
    });
    const cuts = [...new Set([start, ...firsts.slice(1)])];
    return cuts.map((cut, index) => ({ start: cut, end: cuts[index + 1] ?? end }));
  });
}

/** The stretches between the template's tokens. A BOS that the tokenizer added is left out too. */
function turnsIn(tokens: readonly GivenToken[], { start, end }: Span): Span[] {
  const turns: Span[] = [];
  for (let at = start; at < end; at++) {
    if (isTemplate(tokens[at]) || (at === 0 && isAddedOpening(tokens))) continue;
    const last = turns.at(-1);
    if (last?.end === at && tokens[at - 1].turn === tokens[at].turn) last.end++;
    else turns.push({ start: at, end: at + 1 });
  }
  return turns.filter((turn) => /\S/.test(textOf(tokens.slice(turn.start, turn.end))));
}

/** A first token without text is a BOS, unless it is the first bytes of a character. */
function isAddedOpening(tokens: readonly GivenToken[]): boolean {
  return tokens[0].text === '' && !/^\s?[^\0-\x7f]/.test(tokens.find(({ text }) => text)?.text ?? '');
}

/**
 * The message that holds a position, or in a text without turns what was generated after the prompt. Nothing predicts
 * position 0, so it is left out.
 */
export function turnAround(tokens: readonly GivenToken[], position: number): Span | undefined {
  const { turn } = tokens[position];
  if (turn !== undefined) {
    const isOwn = (token: GivenToken): boolean => token.turn === turn;
    return { start: Math.max(1, tokens.findIndex(isOwn)), end: tokens.findLastIndex(isOwn) + 1 };
  }
  const start = promptLengthOf(tokens);
  return position >= start && tokens.some(isChosen) ? { start, end: tokens.length } : undefined;
}

/** Undefined for a position in a prompt, or in text that was only analysed. */
export function replyAt(tokens: readonly GivenToken[], position: number): Span | undefined {
  return position > 0 && isReply(tokens[position]) ? turnAround(tokens, position) : undefined;
}

export function lastReplyOf(tokens: readonly GivenToken[]): Span | undefined {
  return replyAt(tokens, tokens.findLastIndex(isReply));
}
