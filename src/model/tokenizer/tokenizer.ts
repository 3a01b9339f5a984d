import type { EncodedToken, TextStream, Tokenizer } from '../../decoding/tokenizer';
import { alignTokens } from './align';
import type { ChatWriter } from './chat';
import type { Pipeline } from './pipeline';
import { splitByRole } from './segments';
import type { TokenizerSettings } from './settings';
import { textCompleter } from './spelling';
import type { TokenTable } from './vocabulary';

/** A character has at most four bytes, so an unfinished one began within this many tokens. */
const UNFINISHED_TOKENS = 3;

export function createTokenizer(
  pipeline: Pipeline,
  vocabulary: TokenTable,
  settings: TokenizerSettings,
  writeChat: ChatWriter,
): Tokenizer {
  const idOf = (token?: string): number | undefined => (token ? pipeline.idOf(token) : undefined);
  const ends = new Set(
    [...settings.endIds, idOf(settings.specialTokens.eos_token) ?? -1].filter((id) => id >= 0),
  );
  const [open, close] = ['<think>', '</think>'].map(idOf);
  const { opening, closing } = frameOf(pipeline);

  const encodeBare = (text: string): EncodedToken[] => {
    const ids = pipeline.encode(text);
    const complete = textCompleter();
    const spelled = ids.map((id) => ({
      text: id === pipeline.unknownId ? undefined : complete(vocabulary.bytes(id)),
      stripsRight: vocabulary.stripsRight(id),
    }));
    return alignTokens(text, spelled).map((text, index) => ({ id: ids[index], text }));
  };

  const stream = (before: readonly number[]): TextStream => {
    const complete = textCompleter();
    for (const id of before.slice(-UNFINISHED_TOKENS)) complete(vocabulary.bytes(id));
    let dropsSpace = vocabulary.addsSpace && before.every((id, index) => id === opening[index]);
    return {
      push(id) {
        if (ends.has(id)) return '';
        const text = complete(vocabulary.bytes(id));
        const isPadded = dropsSpace && text.startsWith(' ');
        dropsSpace = false;
        return isPadded ? text.slice(1) : text;
      },
    };
  };

  return {
    endTokens: [...ends],
    think: open === undefined || close === undefined ? undefined : { open, close },
    hasChatTemplate: settings.chatTemplate !== undefined,
    get fingerprint() {
      return vocabulary.fingerprint();
    },
    encode: (text, { bare = false } = {}) =>
      bare ? encodeBare(text) : [...opening.map(silent), ...encodeBare(text), ...closing.map(silent)],
    describeTemplate() {
      if (settings.chatTemplate === undefined) return undefined;
      const markers = [...pipeline.added.values()].map(({ content }) => content);
      return {
        thinking: settings.chatTemplate.includes('enable_thinking'),
        markers: markers.filter((marker) => settings.chatTemplate!.includes(marker)),
      };
    },
    encodeChat(conversation, options) {
      const { text, spans } = writeChat(conversation, options);
      // The template writes whatever BOS the model expects.
      return { segments: splitByRole(encodeBare(text), spans), notes: [] };
    },
    isSpecial: (id) => pipeline.added.get(id)?.special === true,
    stream,
    label: (id) => vocabulary.label(id),
  };
}

function silent(id: number): EncodedToken {
  return { id, text: '' };
}

/** The ids that the tokenizer puts before and after every text. */
function frameOf(pipeline: Pipeline): { opening: number[]; closing: number[] } {
  const placeholder = '';
  const tokens = pipeline.postProcess([placeholder]);
  const idOf = (token: string): number => {
    const id = pipeline.idOf(token);
    if (id === undefined) throw new Error(`it adds ${token}, which is not in its vocabulary`);
    return id;
  };
  const middle = tokens.indexOf(placeholder);
  return { opening: tokens.slice(0, middle).map(idOf), closing: tokens.slice(middle + 1).map(idOf) };
}
