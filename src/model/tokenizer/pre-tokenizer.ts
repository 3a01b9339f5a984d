// Cuts a text into words as the `tokenizers` package does. Its JavaScript port knows only ASCII digits and
// letters, ignores most `behavior`s and never splits at a Metaspace, so it serves here for patterns and bytes only.
import { ByteLevelPreTokenizer, SplitPreTokenizer } from '@huggingface/tokenizers';
import { GPT2_WORDS, stepsOf, type PipelineStep } from './definition';

/** `isFirst` says that nothing comes before the text, not even an added token. */
export type PreTokenizer = (text: string, isFirst: boolean) => string[];

/** What Unicode means by \w, to stand in a character class. */
export const WORD_CHARACTER = String.raw`\p{Alphabetic}\p{M}\p{Nd}\p{Pc}\p{Join_Control}`;

const WORDS_AND_SIGNS = new RegExp(`[${WORD_CHARACTER}]+|[^${WORD_CHARACTER}\\p{White_Space}]+`, 'gu');
const PUNCTUATION = /[\p{P}!-/:-@[-`{-~]/gu;

export function createPreTokenizer(definition: PipelineStep | null): PreTokenizer {
  const steps = stepsOf(definition).map(createStep);
  return (text, isFirst) =>
    steps.reduce((words, step) => words.flatMap((word, index) => step(word, isFirst && index === 0)), [text]);
}

function createStep(step: PipelineStep): PreTokenizer {
  switch (step.type) {
    case 'Split':
      return splitter(compilePattern(step.pattern), step.behavior, step.invert === true);
    case 'Digits':
      return splitter(/\p{N}/gu, step.individual_digits ? 'Isolated' : 'Contiguous');
    case 'Punctuation':
      return splitter(PUNCTUATION, step.behavior);
    case 'Whitespace':
      return splitter(WORDS_AND_SIGNS, 'Removed', true);
    case 'WhitespaceSplit':
      return splitter(/\p{White_Space}/gu, 'Removed');
    case 'ByteLevel':
      return byteLevel(step);
    case 'Metaspace':
      return metaspace(step);
    default:
      throw new Error(`the pre-tokenizer ${step.type}`);
  }
}

/** From a pattern of tokenizer.json: a string, or a regular expression in Oniguruma's syntax. */
export function compilePattern(pattern: unknown): RegExp {
  const config = { type: 'Split', pattern, invert: true } as ConstructorParameters<
    typeof SplitPreTokenizer
  >[0];
  const compiled = new SplitPreTokenizer(config).pattern;
  if (!compiled) throw new Error(`the pattern ${JSON.stringify(pattern)}`);
  return compiled;
}

function byteLevel({ add_prefix_space: addsSpace, use_regex: splits }: PipelineStep): PreTokenizer {
  const bytes = new ByteLevelPreTokenizer({ type: 'ByteLevel', use_regex: false });
  const split = splits === false ? (text: string) => [text] : splitter(compilePattern({ Regex: GPT2_WORDS }));
  return (text) => bytes.pre_tokenize(split(addsSpace && !text.startsWith(' ') ? ` ${text}` : text));
}

function metaspace(step: PipelineStep): PreTokenizer {
  const mark = typeof step.replacement === 'string' ? step.replacement : '▁';
  const scheme = prependSchemeOf(step);
  const split = splitter(compilePattern({ String: mark }), 'MergedWithNext');
  return (text, isFirst) => {
    const marked = text.replaceAll(' ', mark);
    const prepends = !marked.startsWith(mark) && (scheme === 'always' || (scheme === 'first' && isFirst));
    const whole = prepends ? mark + marked : marked;
    return step.split === false ? [whole] : split(whole);
  };
}

/** Older files have only `add_prefix_space`. */
export function prependSchemeOf(metaspace: PipelineStep): unknown {
  return metaspace.prepend_scheme ?? (metaspace.add_prefix_space === false ? 'never' : 'always');
}

/** For each behaviour, whether a stretch joins the one before it, given which of the two are delimiters. */
const JOINS = new Map<unknown, (before: boolean, own: boolean) => boolean>([
  ['Isolated', () => false],
  ['Removed', () => false],
  ['MergedWithPrevious', (before, own) => own && !before],
  ['MergedWithNext', (before, own) => before && !own],
  ['Contiguous', (before, own) => before === own],
]);

/** The matches are the delimiters, or with `invert` the stretches between them are. */
function splitter(
  pattern: RegExp,
  behavior: unknown = 'Isolated',
  invert = false,
): (text: string) => string[] {
  const joins = JOINS.get(behavior);
  if (!joins) throw new Error(`the split behavior ${JSON.stringify(behavior)}`);
  return (text) => {
    const words: string[] = [];
    let before: boolean | undefined;
    const add = (stretch: string, isDelimiter: boolean): void => {
      if (before !== undefined && joins(before, isDelimiter)) words[words.length - 1] += stretch;
      else if (!isDelimiter || behavior !== 'Removed') words.push(stretch);
      before = isDelimiter;
    };
    let done = 0;
    for (const { 0: match, index } of text.matchAll(pattern)) {
      if (done < index) add(text.slice(done, index), invert);
      add(match, !invert);
      done = index + match.length;
    }
    if (done < text.length) add(text.slice(done), invert);
    return words.filter(Boolean);
  };
}
