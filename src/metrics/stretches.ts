import type { Run, Span, Token, Trace } from '../formats/trace';
import { isChosen, isReply, isTemplate } from '../trace/roles';
import { findRun, promptLengthOf, tokensOf } from '../trace/runs';
import { isSameTurn, turnTextsOf } from './turn-texts';

/** The run, its parent, and so on to the root. */
function lineageOf(trace: Trace, run: Run): Run[] {
  return run.parent === null ? [run] : [run, ...lineageOf(trace, findRun(trace, run.parent))];
}

/** The run itself, or the ancestor from which it has this position. */
export function writerOf(trace: Trace, run: Run, position: number): Run {
  return lineageOf(trace, run).find(({ start }) => start <= position) ?? run;
}

/** The spec of the strategy that wrote this position. A rereading has the tokens of its parent's whole text. */
export function strategyAt(trace: Trace, run: Run, position: number): string | null {
  const { rereads, parent, strategy } = writerOf(trace, run, position);
  return rereads && parent !== null ? strategyAt(trace, findRun(trace, parent), position) : strategy;
}

/**
 * For each run, the positions over which its figures can be set against the others'. Relatives are
 * compared over what was re-decoded since their common ancestor, so that shared text dilutes nothing.
 * Unrelated runs, or one alone, are taken from the end of the prompt; analysed text is taken whole.
 * Once there is a follow-up or an edited turn, positions no longer correspond, so whole turns are compared.
 */
export function comparableStretches(trace: Trace, runs: readonly Run[]): Span[] {
  const edits = editsAmong(trace, runs);
  const related = edits.length > 0 && edits.every((run) => run.parent !== null);
  if (related && edits.some((run) => run.conversation))
    return differingTurns(runs.map((run) => tokensOf(trace, run)));
  const start = Math.min(...edits.map((run) => run.start));
  const end = Math.max(...edits.map(editEndOf));

  return runs.map((run) => {
    const tokens = tokensOf(trace, run);
    if (!related) return { start: tokens.some(isChosen) ? promptLengthOf(tokens) : 0, end: tokens.length };
    // A replacement can be shorter than its span, or longer if it was typed, and the kept text moves with it.
    const shortfall = edits.includes(run) ? editEndOf(run) - writtenEndOf(run) : 0;
    return { start: Math.min(start, tokens.length), end: Math.min(end - shortfall, tokens.length) };
  });
}

/**
 * Tells which tokens of a stretch its figures cover. In a chat those are the replies', and any other turn's that
 * one of the runs re-decoded. The template never counts.
 */
export function countedAmong(
  trace: Trace,
  runs: readonly Run[],
): (token: Token, position: number) => boolean {
  const hasReply = runs.some((run) => tokensOf(trace, run).some(isReply));
  const edits = editsAmong(trace, runs);
  const isRedecoded = (token: Token, position: number): boolean =>
    edits.some(
      ({ span, tokens }) =>
        span && span.start <= position && position < span.end && tokens[0]?.turn === token.turn,
    );
  return (token, position) =>
    !isTemplate(token) && (!token.role || !hasReply || isReply(token) || isRedecoded(token, position));
}

/** The runs and those of their ancestors that wrote something which not all of them share. */
function editsAmong(trace: Trace, runs: readonly Run[]): Run[] {
  const lineages = runs.map((run) => lineageOf(trace, run));
  return lineages.flat().filter((run) => !run.rereads && !lineages.every((lineage) => lineage.includes(run)));
}

/** Each chat from the first turn in which they differ. One that ends before that turn has its last. */
function differingTurns(texts: readonly Token[][]): Span[] {
  const chats = texts.map(turnTextsOf);
  const differs = chats[0].findIndex((turn, at) => !chats.every((chat) => isSameTurn(turn, chat[at])));
  const first = differs < 0 ? chats[0].length : differs;
  return chats.map((chat, index) => ({
    start: (chat[first] ?? chat.at(-1))?.positions[0] ?? 0,
    end: texts[index].length,
  }));
}

function writtenEndOf(run: Run): number {
  return run.start + run.tokens.findLastIndex(isChosen) + 1;
}

function editEndOf(run: Run): number {
  return run.mode === 'replace' && run.span ? run.span.end : writtenEndOf(run);
}
