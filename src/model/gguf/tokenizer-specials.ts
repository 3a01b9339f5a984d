// Which of a GGUF vocabulary's tokens are special, and which end a generation. A file says only part of it, and
// llama.cpp knows the rest by how the tokens are spelled.
import type { AddedToken } from '../tokenizer/settings';
import type { GgufMetadata } from './metadata';

const [NORMAL, UNKNOWN, CONTROL, USER_DEFINED] = [1, 2, 3, 4];

/** What converters fill the vocabulary with, up to the embedding's rows. */
const PADDING = /^(\[PAD\d+\]|<dummy\d+>)$/;

const ENDS =
  `<|eot_id|> <|eom_id|> <|end_of_text|> <|endoftext|> <|im_end|> <|end|> <|return|> <|call|> <|calls|>
  <|flush|> <end_of_turn> <end_of_utterance> <eos> <turn|> <|tool_response> </s> <EOT> _<EOT> [EOT] [EOS]
  <｜end▁of▁sentence｜>`.split(/\s+/);

/** For filling in the middle of code: the keys that may give a token's id, and its spellings if none does. */
const INFILL = [
  {
    keys: 'fim_pre prefix',
    spellings: '<|fim_prefix|> <fim-prefix> <fim_prefix> <｜fim▁begin｜> <PRE> ▁<PRE>',
  },
  {
    keys: 'fim_suf suffix',
    spellings: '<|fim_suffix|> <fim-suffix> <fim_suffix> <｜fim▁hole｜> <SUF> ▁<SUF>',
  },
  {
    keys: 'fim_mid middle',
    spellings: '<|fim_middle|> <fim-middle> <fim_middle> <｜fim▁end｜> <MID> ▁<MID>',
  },
  { keys: 'fim_pad', spellings: '<|fim_pad|> <fim-pad> <fim_pad> <PAD> [PAD]', ends: true },
  { keys: 'fim_rep', spellings: '<|fim_repo|> <|repo_name|> <fim-repo> <REPO> <reponame>', ends: true },
  { keys: 'fim_sep', spellings: '<|file_sep|>', ends: true },
];

const HARMONY = ['<|start|>', '<|channel|>', '<|constrain|>', '<|message|>'];
const KEEP_SPACE_IN_PHI3 = ['<unk>', '<s>', '<|endoftext|>'];

/** By id. Padding is left out, so that the tokens are those of the tokenizer that the file was made from. */
export function withoutPadding(tokens: readonly string[], types: readonly number[]): (string | undefined)[] {
  const kept = tokens.map((token, id) =>
    (types[id] ?? NORMAL) !== NORMAL && PADDING.test(token) ? undefined : token,
  );
  return kept.slice(0, kept.findLastIndex((token) => token !== undefined) + 1);
}

/** The id that the file gives for a role, such as `bos`, if the vocabulary has it. */
export function idForRole(
  metadata: GgufMetadata,
  tokens: readonly (string | undefined)[],
  role: string,
): number | undefined {
  const id = metadata[`tokenizer.ggml.${role}_token_id`];
  return typeof id === 'number' && tokens[id] !== undefined ? id : undefined;
}

/** `eos` comes first among the `endIds`. */
export function findSpecials(
  metadata: GgufMetadata,
  tokens: readonly (string | undefined)[],
  types: readonly number[],
  eos: number | undefined,
): { added: AddedToken[]; endIds: number[] } {
  const spelled = findSpelled(tokens);
  const idsOf = (spellings: readonly string[]): number[] =>
    spellings.flatMap((text) => spelled.get(text) ?? []);
  const given = (roles: string): number[] =>
    roles.split(' ').flatMap((role) => idForRole(metadata, tokens, role) ?? []);
  const has = (...spellings: string[]): boolean => spellings.every((text) => spelled.has(text));

  // Ollama lists the ends itself.
  const listed = [metadata['tokenizer.ggml.eos_token_ids']].flat().filter((id) => typeof id === 'number');
  const ends = new Set([eos ?? [], listed.filter((id) => tokens[id]), given('eot eom'), idsOf(ENDS)].flat());
  const controls = new Set(idsOf([...ENDS, ...HARMONY]));
  for (const { keys, spellings, ends: isEnd } of INFILL) {
    const found = given(keys).length > 0 ? [] : idsOf(spellings.split(' ')).slice(0, 1);
    for (const id of found) controls.add(id);
    if (isEnd) for (const id of [...given(keys), ...found]) ends.add(id);
  }
  // In the Harmony format <|end|> closes one message of several, and in Gemma 4 </s> is an HTML tag.
  if (has('<|return|>', '<|call|>') || has('<|calls|>', '<|flush|>'))
    ends.delete(spelled.get('<|end|>') ?? -1);
  const htmlTag = has('<|tool_response>') ? spelled.get('</s>') : undefined;
  ends.delete(htmlTag ?? -1);

  // No key says that Phi-3's tokens swallow the white space after them.
  const name = metadata['general.name'];
  const isPhi3 = typeof name === 'string' && /phi-?3/i.test(name);
  const added: AddedToken[] = [];
  tokens.forEach((content, id) => {
    const special = controls.has(id) || types[id] === CONTROL || types[id] === UNKNOWN;
    if (!content || id === htmlTag || !(special || types[id] === USER_DEFINED)) return;
    const rstrip = isPhi3 && !KEEP_SPACE_IN_PHI3.includes(content);
    added.push({ id, content, special, normalized: false, rstrip });
  });
  return { added, endIds: [...ends] };
}

function findSpelled(tokens: readonly (string | undefined)[]): Map<string, number> {
  const wanted = new Set([...ENDS, ...HARMONY, ...INFILL.flatMap(({ spellings }) => spellings.split(' '))]);
  const found = new Map<string, number>();
  tokens.forEach((token, id) => token && wanted.has(token) && found.set(token, id));
  return found;
}
