import type { Run, Trace } from '../../formats/trace';
import { visibleLine } from '../../report/visible';
import type { TraceEvent } from '../../trace/events';
import { isTemplate } from '../../trace/roles';
import { findRun, runLabel, tokensOf } from '../../trace/runs';
import { print } from '../output';
import { bold } from './style';
import { faint, leadIn, leadOut, painterFor } from './tokens';

/** Prints runs as their tokens arrive. Branches advance together, so each waits until those before it end. */
export class TokenStream {
  private readonly finished = new Set<string>();
  /** Of the current run's tokens; undefined until its opening is printed. */
  private printed?: number;

  /** `current` is the index in the trace of the first run to print. */
  constructor(private current: number) {}

  update(trace: Trace, event: TraceEvent): void {
    if (event.type === 'finish') this.finished.add(event.run);
    for (let run = trace.runs.at(this.current); run; run = trace.runs.at(++this.current)) {
      const done = this.finished.has(run.id);
      this.printTokens(trace, run, done);
      if (!done) return;
      print(`${run.parent === null ? '' : leadOut(run.tokens.slice(this.printed))}\n\n`);
      this.printed = undefined;
    }
  }

  private printTokens(trace: Trace, run: Run, done: boolean): void {
    const { tokens } = run;
    const paint = painterFor(run);
    let text = '';
    if (this.printed === undefined) {
      const isGeneration = run.parent === null && run.strategy !== null;
      if (run.parent !== null) text = opening(trace, run, run.parent);
      else if (isGeneration)
        text = run.conversation
          ? tokens.map((token, at) => paint(token, tokens[at + 1])).join('')
          : faint(tokens);
      this.printed = isGeneration ? tokens.length : 0;
    }
    for (; this.printed < tokens.length; this.printed++) {
      const [token, next] = [tokens[this.printed], tokens.at(this.printed + 1)];
      // Analysed text is announced whole, and printed as it is measured. The template is measured last, and has no tint.
      const awaitsMeasuring =
        token.origin === 'prompt' && !isTemplate(token) && this.printed > 0 && token.logprob === undefined;
      if (token.origin === 'kept' || (!done && (awaitsMeasuring || (!next && token.text.endsWith('\r')))))
        break;
      text += paint(token, next);
    }
    if (text) print(text);
  }
}

function opening(trace: Trace, run: Run, parent: string): string {
  const before = tokensOf(trace, findRun(trace, parent)).slice(0, run.start);
  return `${bold(visibleLine(`${run.id} ${runLabel(run)}`))}\n${leadIn(before)}`;
}
