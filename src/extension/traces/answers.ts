import type { CauseAnswer, CauseAnswers, CauseKind, CauseQuestion } from '../../panel/causes';

/** The latest answer of each kind to the questions about one trace. They live in memory only. */
export class KeptAnswers {
  /** Replaced on every change, so that a view can tell whether it has sent it. */
  latest: CauseAnswers = {};
  private readonly lastAsked = new Map<CauseKind, CauseQuestion>();

  constructor(private readonly onChange: () => void) {}

  /** Notes that the user has moved on from the earlier questions of this kind. */
  ask(question: CauseQuestion): void {
    this.lastAsked.set(question.kind, question);
  }

  isLastAsked(question: CauseQuestion): boolean {
    return this.lastAsked.get(question.kind) === question;
  }

  /** Takes the place of the earlier answer of this kind. */
  begin(question: CauseQuestion): void {
    this.keep({ question, status: 'running' });
  }

  /** False once another question has taken this one's place, or its run has gone. */
  holds(question: CauseQuestion): boolean {
    return this.latest[question.kind]?.question === question;
  }

  /** Does nothing for a question that is no longer held. */
  update(question: CauseQuestion, change: Partial<Omit<CauseAnswer, 'question'>>): void {
    const answer = this.latest[question.kind];
    if (answer?.question === question) this.keep({ ...answer, ...change });
  }

  /** Forgets the questions about these runs, and their answers. */
  drop(isGone: (run: string) => boolean): void {
    for (const [kind, { run }] of this.lastAsked) if (isGone(run)) this.lastAsked.delete(kind);
    const kept = Object.entries(this.latest).filter(([, { question }]) => !isGone(question.run));
    this.latest = Object.fromEntries(kept);
  }

  private keep(answer: CauseAnswer): void {
    this.latest = { ...this.latest, [answer.question.kind]: answer };
    this.onChange();
  }
}
