// The versions of each turn: the branches that have the same earlier turns, and another text for this one.
import type { Run, Trace } from '../formats/trace';
import { conversationOf } from '../trace/conversation';
import { isChosen } from '../trace/roles';
import { findRun } from '../trace/runs';

export interface TurnVersions {
  /** For each version, oldest first, the latest run that has it. */
  runs: string[];
  /** Which of them the run in view has. */
  index: number;
}

/** One entry for each turn of the run's conversation. */
export function versionsOf(trace: Trace, shown: Run): TurnVersions[] {
  const known = new Map<Run, Authors>();
  const own = authorsOf(trace, shown, known).ids;
  const others = trace.runs
    .filter((run) => !run.rereads || run === shown)
    .map((run) => ({ id: run.id, authors: authorsOf(trace, run, known).ids }));
  return own.map((author, turn) => {
    const latest = new Map<string, string>();
    for (const { id, authors } of others) {
      if (turn < authors.length && authors[turn - 1] === own[turn - 1]) latest.set(authors[turn], id);
    }
    return { runs: [...latest.values()], index: [...latest.keys()].indexOf(author) };
  });
}

interface Authors {
  /** Each message as JSON. */
  messages: string[];
  /** For each turn, the run that began this version of it. */
  ids: string[];
}

function authorsOf(trace: Trace, run: Run, known: Map<Run, Authors>): Authors {
  if (known.has(run)) return known.get(run)!;
  const parent = run.parent === null ? undefined : authorsOf(trace, findRun(trace, run.parent), known);
  const messages = (conversationOf(trace, run)?.messages ?? []).map((message) => JSON.stringify(message));
  const written = run.rereads ? undefined : run.tokens.find(isChosen);
  // Writing on from a turn's end makes it longer, and makes no new version of it.
  const isLonger =
    written?.origin === 'generated' && run.span !== undefined && run.span.start === run.span.end;
  const changed = messages.findIndex((message, turn) =>
    turn === written?.turn ? !isLonger : message !== parent?.messages[turn],
  );
  const ids = messages.map((_, turn) => (changed >= 0 && turn >= changed ? run.id : parent!.ids[turn]));
  return known.set(run, { messages, ids }).get(run)!;
}
