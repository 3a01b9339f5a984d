// The questions that the Causes tab asks of the host, and the answers that the host keeps for a trace.
import type {
  Attribution,
  AttributionQuestion,
  Forks,
  ForksQuestion,
  Patching,
  Sources,
  SourcesQuestion,
  TokenChoice,
} from '../causes/types';
import type { Progress } from '../common/progress';

export type CausesView = 'parts' | 'words' | 'forks' | 'change';

/** Each is about one run of the trace, and is named after the job that answers it. */
export interface Investigations {
  attribute: { question: AttributionQuestion; result: Attribution };
  sources: { question: SourcesQuestion; result: Sources };
  forks: { question: ForksQuestion; result: Forks };
  /** The clean prompt is the run's text before `position`, and `corrupt` is that whole text with a change. */
  patch: { question: { position: number; against: TokenChoice; corrupt: string }; result: Patching };
}

export type CauseKind = keyof Investigations;

export type CauseQuestion<Kind extends CauseKind = CauseKind> = {
  [Own in Kind]: { kind: Own; run: string } & Investigations[Own]['question'];
}[Kind];

export interface CauseAnswer<Kind extends CauseKind = CauseKind> {
  question: CauseQuestion<Kind>;
  status: 'running' | 'finished' | 'stopped' | 'failed';
  progress?: Progress;
  /** Forks have one while they run, and after Stop. */
  result?: Investigations[Kind]['result'];
  error?: string;
}

/** The latest of each kind. */
export type CauseAnswers = { [Kind in CauseKind]?: CauseAnswer<Kind> };
