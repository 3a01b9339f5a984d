// From a request's prompt to the run that begins with it: a trace's first, or a follow-up in a branch.
import { InputError } from '../common/errors';
import type { Segment } from '../decoding/prefix';
import {
  checkConversationFits,
  describeLength,
  encodePrompt,
  type Prompt,
  type Purpose,
} from '../decoding/prompt';
import type { EncodedToken, Tokenizer } from '../decoding/tokenizer';
import { looksLikeChatLog } from '../formats/chat-log/rows';
import type { Run, Token } from '../formats/trace';
import { contentOf } from '../trace/messages';
import type { GivenToken } from '../trace/runs';
import { checkEditsFit } from './edits';
import type { Job } from './job';
import type { LoadedModel } from './loaded-model';
import { checkCharacters, checkTokenCount } from './passes';
import type { PromptRequest } from './protocol';
import { checkTracedModel, ownModel } from './token-ids';

const SUBJECTS: Record<Purpose, string> = { generate: 'The prompt', analyze: 'The text' };

export interface PromptRun {
  run: Pick<Run, 'id' | 'parent' | 'start' | 'conversation' | 'model' | 'edits' | 'tokens'>;
  /** The whole prompt, from position 0. */
  tokens: Token[];
  /** The role and turn of what is generated after it. */
  reply: Pick<Token, 'role' | 'turn'>;
  notes: string[];
}

/** Before a model is loaded for it. */
export function checkPrompt(prompt: Prompt, purpose: Purpose): void {
  if (typeof prompt !== 'string' && prompt.messages.length === 0)
    throw new InputError('The conversation has no messages. Give it at least one.');
  checkCharacters(
    SUBJECTS[purpose],
    typeof prompt === 'string' ? prompt : prompt.messages.map(contentOf).join(''),
  );
}

export function promptRun(
  prompt: Prompt,
  { chat, templated, branch }: PromptRequest,
  purpose: Purpose,
  open: LoadedModel,
  job: Job,
): PromptRun {
  const { segments, notes, conversation } = encodePrompt(prompt, chat, open.tokenizer, purpose);
  const { context } = open.model;
  // A sliding window would lose the template's opening, without which a chat model's numbers mean little.
  if (typeof prompt !== 'string')
    checkConversationFits(segments, purpose === 'generate' ? context - 1 : context + 1, context);
  job.log?.(`${SUBJECTS[purpose]} has ${describeLength(segments)}.`);

  const tokens = templated
    ? tokensOfSegment({ role: 'text', tokens: withOneOpening(segments[0].tokens, open.tokenizer) })
    : segments.flatMap(tokensOfSegment);
  checkTokenCount(SUBJECTS[purpose], tokens.length);
  checkEditsFit(open, tokens.length - 1);
  const otherModel = branch && checkTracedModel(branch.tracedModel, branch.tokens, open);
  const start = branch ? sharedTokens(branch.tokens, tokens) : 0;
  const thinking = chat?.thinking === undefined ? {} : { thinking: chat.thinking };
  const messages = conversation?.messages ?? [];
  const turn = messages.at(-1)?.role === 'assistant' ? messages.length - 1 : messages.length;
  return {
    run: {
      id: branch?.id ?? 'r1',
      parent: branch?.parent ?? null,
      start,
      ...(conversation && { conversation: { ...conversation, ...thinking } }),
      ...ownModel(branch?.tracedModel ?? open.info, open),
      tokens: tokens.slice(start),
    },
    tokens,
    reply: conversation ? { role: 'assistant', turn } : {},
    notes: [...rawLogNotes(prompt, open), ...notes, ...(otherModel ? [otherModel] : [])],
  };
}

function rawLogNotes(prompt: Prompt, { tokenizer, info }: LoadedModel): string[] {
  if (typeof prompt !== 'string' || !looksLikeChatLog(prompt)) return [];
  const wayOut = tokenizer.hasChatTemplate
    ? 'To read it as a conversation, give it as messages (--messages on the command line).'
    : `${info.id} has no chat template. To read it as a conversation, choose a chat model and give it as messages.`;
  return [
    `This looks like a chat log, but the model read it as raw JSON, brackets and quotes included. ${wayOut}`,
  ];
}

/** Without spreads, which for a long conversation would take as long as tokenising it. */
function tokensOfSegment({ role, turn, tokens }: Segment<EncodedToken>): Token[] {
  return tokens.map(({ id, text }) => {
    if (role === 'text') return { id, text, origin: 'prompt' };
    return turn === undefined
      ? { id, text, role, origin: 'prompt' }
      : { id, text, role, turn, origin: 'prompt' };
  });
}

/** Drops the BOS that the tokenizer added, if the text begins with its own. */
function withOneOpening(tokens: readonly EncodedToken[], tokenizer: Tokenizer): readonly EncodedToken[] {
  const [opening] = tokenizer.encode('');
  return opening && tokens[0].id === opening.id && tokens[1]?.id === opening.id ? tokens.slice(1) : tokens;
}

/** A template may rewrite an earlier turn, and a reply may be tokenised otherwise than it was generated. */
function sharedTokens(parent: readonly GivenToken[], own: readonly GivenToken[]): number {
  const fields = ['id', 'text', 'role', 'turn'] as const;
  const differs = own.findIndex((token, at) => fields.some((field) => parent[at]?.[field] !== token[field]));
  return differs < 0 ? own.length : differs;
}
