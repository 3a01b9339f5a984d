// How llama.cpp cuts a text into words for a byte-level vocabulary, by the name in `tokenizer.ggml.pre`.
import { GPT2_WORDS } from '../tokenizer/definition';

export interface SplitRule {
  /** Each cuts the pieces that the one before it left. */
  patterns: string[];
  /** A word that is a token is taken whole, even if the merges would not reach it. */
  ignoresMerges?: boolean;
  /** Unless the file says otherwise. */
  addsBos?: boolean;
}

const { raw } = String;

const CONTRACTION = `'(?:[sStTmMdD]|[rR][eE]|[vV][eE]|[lL][lL])`;
const LEAD = raw`[^\r\n\p{L}\p{N}]?`;
const SPACES = raw`\s*[\r\n]+|\s+(?!\S)|\s+`;
/** DeepSeek's range for Chinese, which starts at U+0800, and Hangul. llama.cpp keeps spaces out of it. */
const ASIAN_SCRIPTS = '(?:(?!\\s)[\u0800-\u9fa5\uac00-\ud7ff])+';

function wordsAndDigits(letter: string, digits: number): string {
  const signs = raw` ?[^\s${letter}\p{N}]+[\r\n]*`;
  return raw`${CONTRACTION}|${LEAD}[${letter}]+|\p{N}{1,${digits}}|${signs}|${SPACES}`;
}

/** A capital starts a new word. In llama.cpp only ASCII letters have a case. */
function casedWords(ending: string, digits: number): string {
  const [upper, lower] = ['a-z', 'A-Z'].map((other) => raw`(?:(?![${other}])[\p{L}\p{M}])`);
  const words = `${LEAD}${upper}*${lower}+${ending}|${LEAD}${upper}+${lower}*${ending}`;
  return raw`${words}|\p{N}{1,${digits}}| ?[^\s\p{L}\p{N}]+[\r\n/]*|${SPACES}`;
}

const NAMED_RULES: [names: string, rule: SplitRule][] = [
  ['gpt-2 phi-2 mpt olmo granite-docling', { patterns: [GPT2_WORDS] }],
  ['smollm starcoder refact command-r minerva-7b', { patterns: [raw`\p{N}`, GPT2_WORDS] }],
  [
    'llama-bpe llama3 llama-v3 falcon3',
    { patterns: [wordsAndDigits(raw`\p{L}`, 3)], ignoresMerges: true, addsBos: true },
  ],
  ['dbrx smaug-bpe', { patterns: [wordsAndDigits(raw`\p{L}`, 3)] }],
  ['qwen2 deepseek-r1-qwen stablelm2 megrez', { patterns: [wordsAndDigits(raw`\p{L}`, 1)] }],
  ['qwen35', { patterns: [wordsAndDigits(raw`\p{L}\p{M}`, 1)] }],
  ['tekken', { patterns: [casedWords('', 1)], ignoresMerges: true, addsBos: true }],
  ['gpt-4o llama4', { patterns: [casedWords(`(?:${CONTRACTION})?`, 3)] }],
  ['deepseek-coder', { patterns: [raw`[\r\n]`, raw`\s?\p{L}+`, raw`\s?\p{P}+`, ASIAN_SCRIPTS, raw`\p{N}`] }],
  ['default', { patterns: [raw`[\p{P}$+<=>^~|]+`, GPT2_WORDS, raw`\p{N}+`, '[0-9]{3}'] }],
];

export const SPLIT_RULES: ReadonlyMap<string, SplitRule> = new Map(
  NAMED_RULES.flatMap(([names, rule]) => names.split(' ').map((name) => [name, rule] as const)),
);
