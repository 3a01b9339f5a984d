import { isUtf8 } from 'node:buffer';
import { InputError } from '../../common/errors';
import type { EncodedToken, TextStream, Tokenizer } from '../../decoding/tokenizer';
import { alignTokens } from './align';
import { chatEncoder } from './chat/encoder';
import type { Pipeline } from './pipeline';
import type { TokenizerSettings } from './settings';
import { findSpecialIds } from './special-tokens';
import { textCompleter } from './spelling';
import { findThinkTags } from './think-tags';
import type { TokenTable } from './vocabulary';

/** A character has at most four bytes, so an unfinished one began within this many tokens. */
const UNFINISHED_TOKENS = 3;

export function createTokenizer(
  modelId: string,
  pipeline: Pipeline,
  vocabulary: TokenTable,
  settings: TokenizerSettings,
): Tokenizer {
  const idOf = (token?: string): number | undefined => (token ? pipeline.idOf(token) : undefined);
  const ends = new Set(
    [...settings.endIds, idOf(settings.specialTokens.eos_token) ?? -1].filter((id) => id >= 0),
  );
  const { opening, closing } = frameOf(pipeline);
  const specialIds = findSpecialIds(pipeline, settings);
  const isSpecial = (id: number): boolean => specialIds.has(id);
  const label = (id: number): string => vocabulary.label(id);

  /** Of the tokens met so far: their text, or null for one that holds only part of a character. */
  const wholeTexts = new Map<number, string | null>();
  const wholeText = (id: number): string | null => {
    if (!wholeTexts.has(id)) {
      const bytes = vocabulary.bytes(id);
      wholeTexts.set(id, bytes.length > 0 && isUtf8(bytes) ? Buffer.from(bytes).toString() : null);
    }
    return wholeTexts.get(id)!;
  };

  const encodeBare = (text: string): EncodedToken[] => {
    const ids = pipeline.encode(text);
    const complete = textCompleter();
    let isBetweenCharacters = true;
    const spell = (id: number): string => {
      const whole = wholeText(id);
      const text = (isBetweenCharacters ? whole : null) ?? complete(vocabulary.bytes(id));
      isBetweenCharacters = whole !== null;
      return text;
    };
    const spelled = ids.map((id) => ({
      text: id === pipeline.unknownId ? undefined : spell(id),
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

  const chat = chatEncoder(modelId, settings, { encodeBare, isSpecial, label, endTokens: [...ends] });
  if (settings.chatTemplate === undefined && settings.withoutTemplate) {
    chat.encodeChat = () => {
      throw new InputError(`${modelId} has no chat template. ${settings.withoutTemplate}`, 'select-model');
    };
  }

  return {
    endTokens: [...ends],
    think: findThinkTags(idOf, label, settings.chatTemplate),
    hasChatTemplate: settings.chatTemplate !== undefined,
    get fingerprint() {
      return vocabulary.fingerprint();
    },
    encode: (text, { bare = false } = {}) =>
      bare ? encodeBare(text) : [...opening.map(silent), ...encodeBare(text), ...closing.map(silent)],
    ...chat,
    isSpecial,
    stream,
    label,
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
