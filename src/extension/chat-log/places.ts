// Where a run's tokens stand in the strings of a chat log. A template may trim a message, drop its thinking or
// write its tool calls in any form, so a string gets tokens only where one place in its turn fits it.
import { CHANNEL_MARK } from '../../formats/channels';
import { parseChatLog } from '../../formats/chat-log/parse';
import type { Conversation } from '../../formats/messages';
import type { Token } from '../../formats/trace';
import { isInstruction, systemPromptOf } from '../../trace/messages';
import { isChosen } from '../../trace/roles';
import { textOf } from '../../trace/runs';
import { tokenAt, tokenOffsets } from '../../trace/spans';
import type { TokenPlace } from '../editor/token-places';
import type { Literal } from './literal';
import { literalsOf, turnShift, type MessageLiterals } from './message-strings';

type Labelled = Pick<Token, 'text' | 'origin' | 'turn'>;

/** A literal, or a part of one, with the index in its turn's text at which it begins without its leading space. */
interface Match extends Literal {
  at: number;
}

const THINKING = /^(\s*<think>)?([^]*?)<\/think>/;
const BETWEEN_STRINGS = new RegExp(`^(\\s|</?think>|${CHANNEL_MARK.source})*$`);

/** `source` is one conversation as JSON. `tokens` are those of a whole run, whose messages are `conversation`. */
export function placesInLog(
  source: string,
  conversation: Conversation,
  tokens: readonly Labelled[],
): TokenPlace[] {
  const log = parseChatLog(source);
  const shift = turnShift(log.conversation, conversation);
  const hasOwnSystem = systemPromptOf(log.conversation) === systemPromptOf(conversation);
  const positions = conversation.messages.map((): number[] => []);
  tokens.forEach(({ turn }, position) => turn !== undefined && positions[turn]?.push(position));

  return literalsOf(source, log)
    .flatMap((literals, turn) => {
      const message = log.conversation.messages[turn];
      if (conversation.messages[turn + shift]?.role !== message.role) return [];
      if (turn === 0 && isInstruction(message) && !hasOwnSystem) return [];
      const own = positions[turn + shift];
      const places = placesInTurn(
        literals,
        own.map((position) => tokens[position]),
      );
      return places.map((place) => ({ ...place, position: own[place.position] }));
    })
    .sort((a, b) => a.start - b.start);
}

function placesInTurn(literals: MessageLiterals, tokens: readonly Labelled[]): TokenPlace[] {
  const text = textOf(tokens);
  const offsets = tokenOffsets(tokens);
  const written = tokens.findIndex(isChosen);
  const given = written < 0 ? text : text.slice(0, offsets[written]);
  for (const strings of readingsOf(literals, text)) {
    // Generated text is the file's only once it has been applied, and then the strings are the whole turn.
    const matches = (written >= 0 && matchWhole(strings, text)) || matchInOrder(strings, given);
    if (matches) return withSpace(matches, text).flatMap((match) => placesOf(match, offsets));
  }
  return [];
}

/** The lists of strings that a template may have written, the fullest first. */
function readingsOf({ reasoning, content, calls }: MessageLiterals, text: string): Literal[][] {
  const shownCalls = calls.filter((call) => text.includes(call.text));
  const bodies = [[...reasoning, ...content], content];
  const inline = content.length > 0 && THINKING.exec(content[0].text);
  if (inline) {
    const [block, opening = '', thought] = inline;
    const answer = [slice(content[0], block.length), ...content.slice(1)];
    bodies.push([slice(content[0], opening.length, opening.length + thought.length), ...answer], answer);
  }
  return bodies
    .flatMap((body) => [[...body, ...shownCalls], body])
    .map((strings) => strings.filter((literal) => literal.text.trim() !== ''));
}

function slice({ text, offsets }: Literal, start: number, end = text.length): Literal {
  return { text: text.slice(start, end), offsets: offsets.slice(start, end + 1) };
}

/** Undefined unless the text has every string, in order. One that could stand in two places is left out. */
function matchInOrder(strings: readonly Literal[], text: string): Match[] | undefined {
  const earliest = matchEarliest(strings, text);
  let before = text.length;
  return earliest
    ?.reverse()
    .filter((match) => {
      const core = match.text.trim();
      before = text.lastIndexOf(core, before - core.length);
      return before === match.at;
    })
    .reverse();
}

/** Undefined unless the text is the strings and nothing else. */
function matchWhole(strings: readonly Literal[], text: string): Match[] | undefined {
  const matches = matchEarliest(strings, text) ?? [];
  const ends = [0, ...matches.map(({ at, text: own }) => at + own.trim().length)];
  const isWhole = ends.every((end, index) => BETWEEN_STRINGS.test(text.slice(end, matches[index]?.at)));
  return isWhole && matches.length > 0 ? matches : undefined;
}

function matchEarliest(strings: readonly Literal[], text: string): Match[] | undefined {
  const matches: Match[] = [];
  let after = 0;
  for (const literal of strings) {
    const core = literal.text.trim();
    const at = text.indexOf(core, after);
    if (at < 0) return undefined;
    matches.push({ ...literal, at });
    after = at + core.length;
  }
  return matches;
}

/** Cuts each string to what the turn has of it: all but the space at its ends that the template trimmed. */
function withSpace(matches: readonly Match[], text: string): Match[] {
  let taken = 0;
  return matches.map((match, index) => {
    let start = match.text.length - match.text.trimStart().length;
    let end = match.text.trimEnd().length;
    const origin = match.at - start;
    const next = matches[index + 1]?.at ?? text.length;
    const agrees = (unit: number): boolean => match.text[unit] === text[origin + unit];
    while (start > 0 && origin + start > taken && agrees(start - 1)) start--;
    while (end < match.text.length && origin + end < next && agrees(end)) end++;
    taken = origin + end;
    return { ...slice(match, start, end), at: origin + start };
  });
}

/** Positions count from the turn's first token, whose offsets these are. */
function placesOf({ at, text, offsets: source }: Match, offsets: readonly number[]): TokenPlace[] {
  const places: TokenPlace[] = [];
  for (let position = tokenAt(offsets, at)!; offsets[position] < at + text.length; position++) {
    const start = Math.max(offsets[position] - at, 0);
    const end = Math.min(offsets[position + 1] - at, text.length);
    if (start < end) places.push({ position, start: source[start], end: source[end] });
  }
  return places;
}
