// A tokenizer's chat methods.
import { InputError } from '../../../common/errors';
import { typedTokenNotes } from '../../../decoding/chat-notes';
import type { EncodedToken, TemplateFacts, Tokenizer } from '../../../decoding/tokenizer';
import type { TokenizerSettings } from '../settings';
import { findConventions } from './conventions';
import { findMarkers } from './markers';
import type { ChatTemplate } from './refusals';
import { createRenderer } from './rendering';
import { splitByRole, typedTokens } from './segments';
import { writeChat } from './writer';

/** What the chat methods need of the rest of the tokenizer. */
export interface PlainEncoder extends Pick<Tokenizer, 'isSpecial' | 'label' | 'endTokens'> {
  /** Adds no BOS, since the template writes whatever the model expects. */
  encodeBare(text: string): EncodedToken[];
}

export function chatEncoder(
  id: string,
  { chatTemplate, toolTemplate, specialTokens }: TokenizerSettings,
  encoder: PlainEncoder,
): Pick<Tokenizer, 'encodeChat' | 'describeTemplate'> {
  const isSpecial = (token: number): boolean => encoder.isSpecial(token);
  const opened = new Map<string, ChatTemplate>();
  const open = (source: string): ChatTemplate => {
    if (!opened.has(source)) {
      const render = createRenderer(source, specialTokens);
      opened.set(source, { id, render, conventions: findConventions(source, render) });
    }
    return opened.get(source)!;
  };
  const specialsIn = (text: string): string[] =>
    encoder.encodeBare(text).flatMap((token) => (isSpecial(token.id) ? encoder.label(token.id) : []));
  const endTokens = encoder.endTokens.map((token) => encoder.label(token));
  let facts: TemplateFacts | undefined;

  return {
    describeTemplate() {
      if (facts || chatTemplate === undefined) return facts;
      const templates = [chatTemplate, toolTemplate ?? []].flat().map(open);
      const markers = templates.flatMap(({ render, conventions }) =>
        findMarkers(render, conventions, specialsIn),
      );
      facts = {
        thinking: templates[0].conventions.thinkingSwitch !== undefined,
        markers: [...new Set(markers)],
      };
      return facts;
    },

    encodeChat(conversation, options) {
      const source = (conversation.tools && toolTemplate) ?? chatTemplate;
      if (source === undefined) {
        throw new InputError(
          `${id} has no chat template. Choose an instruction-tuned model, or give plain text with chat off.`,
        );
      }
      const { text, excerpts, spans, notes } = writeChat(open(source), conversation, options, endTokens);
      const tokens = encoder.encodeBare(text);
      return {
        segments: splitByRole(tokens, spans, isSpecial),
        notes: [
          ...typedTokenNotes(conversation.messages, typedTokens(tokens, excerpts, isSpecial)),
          ...notes,
        ],
      };
    },
  };
}
