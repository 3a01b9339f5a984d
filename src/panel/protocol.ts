import type { ModelChoice } from '../common/settings';
import type { StageDescription } from '../decoding/description';
import type { Preset } from '../decoding/presets';
import type { TemplateFacts } from '../decoding/tokenizer';
import type { Grid } from '../formats/calibration';
import type { Edit } from '../formats/edits';
import type { Fit, LossPoint } from '../formats/fit';
import type { Mode, ModelInfo, Span, Trace } from '../formats/trace';
import type { ExportFormat } from '../report/comparison';
import type { RunConversation } from '../trace/conversation';
import type { TraceEvent } from '../trace/events';
import type { Inspection } from '../trace/inspection';
import type { CauseAnswers, CauseQuestion, CausesView } from './causes';
import type { Colouring } from './colouring';

export type { ExportFormat, Preset };

export type Tab = 'lens' | 'causes' | 'phases' | 'compare' | 'calibration' | 'fit';

/** What the user is looking at. The host keeps it, so that it outlives the view. */
export interface Focus {
  tab: Tab;
  run: string | null;
  /** Positions in that run's whole text. */
  span: Span | null;
  /** The runs shown side by side. */
  compared: string[];
  /** The view of the Causes tab. Default: `parts`. */
  causes?: CausesView;
}

/** How a trace's text was given to the model. */
export interface InputChoice {
  /** Such as "Chat log" or "Source code, continued". */
  label: string;
  /** Why it was taken so. */
  reason: string;
  /** The other way to take it, as a button's text, such as "Read as raw text". Absent if there is none. */
  other?: string;
}

export interface ChatSettings {
  template: 'auto' | 'on' | 'off';
  system: string;
  thinking: 'default' | 'on' | 'off';
}

/** The settings that the panel has controls for. */
export type PanelSettings = Partial<
  Pick<PanelState, 'strategy' | 'seed' | 'maxTokens' | 'stop' | 'chat'> & { colouring: Colouring }
>;

/** Everything that the panel shows beside the trace. */
export interface PanelState {
  title: string;
  /** For the next generation. */
  model: ModelChoice;
  strategy: string;
  seed: number;
  maxTokens: number;
  stop: string[];
  /** For a new prompt. */
  chat: ChatSettings;
  /** Null unless the user has chosen one. */
  colouring: Colouring | null;
  input: InputChoice | null;
  /** The user's saved presets. */
  presets: Preset[];
  customStages: StageDescription[];
  focus: Focus;
  /** The model that the engine has in memory. */
  loadedModel: (ModelInfo & { hasChatTemplate?: boolean; template?: TemplateFacts }) | null;
  /** What the engine is doing for this trace, if anything. */
  activity: string | null;
  /** Runs that are still receiving tokens. */
  running: string[];
  /** Runs whose missing layers are on their way. That goes on after their text has ended. */
  measuring: string[];
  tokensPerSecond: number | null;
  /** Whether the trace has a document that a branch could be applied to. */
  canApply: boolean;
  canUndo: boolean;
  grid: Grid | null;
  fit?: FitState | null;
}

/** The fit under way, or else the last one. */
export interface FitState extends Pick<Fit, 'kind' | 'objective'> {
  model: string;
  folder: string;
  status: 'running' | 'stopped' | 'finished';
  step: number;
  steps: number;
  points: LossPoint[];
  error?: string;
  canResume?: boolean;
  finished?: Fit;
}

export type FitAction = 'resume' | 'use' | 'compare';

export interface BranchRequest {
  strategy: string;
  /** Default: the parent run's. */
  seed?: number;
  sample?: number;
  force?: number;
  /** Text that takes the place of the span, or that the strategy goes on from. */
  write?: string;
  /** All the edits of the branch. Default: the parent run's. */
  edits?: Edit[];
  /** The tokens of a sample that the branch is to have. */
  ids?: number[];
}

/** A follow-up or an edit: the whole conversation that the new branch of `run` is to have. */
export interface ConversationRequest {
  run: string;
  conversation: RunConversation;
  action: 'generate' | 'analyze';
  sample?: number;
}

export type PanelCommand =
  | 'generate'
  | 'analyze'
  | 'stop'
  | 'selectModel'
  | 'saveTrace'
  | 'newStrategy'
  | 'calibrate'
  | 'compareModels'
  | 'fitLens'
  | 'fitAdapter'
  | 'nextImprobable'
  | 'openSampleTrace';

export type HostMessage =
  /** Answers `ready`, and follows every change that events cannot express. */
  | { type: 'snapshot'; trace: Trace | null; state: PanelState }
  | { type: 'events'; events: TraceEvent[] }
  | { type: 'state'; state: PanelState }
  /** A prompt, a follow-up or an edit failed, so the view gives back what was typed. */
  | { type: 'notSent' }
  /** Follows a snapshot, and every change of the answers. */
  | { type: 'causes'; answers: CauseAnswers }
  | { type: 'inspection'; request: number; result: Inspection | { error: string } };

/**
 * The messages of one update, which the view answers with `drawn`. They travel as one JSON text, because VS Code
 * copies a message several times on its way, and copies a text far faster than many small arrays.
 */
export interface HostUpdate {
  type: 'update';
  update: number;
  json: string;
}

/** Positions in the whole text of `run`. */
export interface VisibleTokens {
  run: string;
  visible: Span;
}

export type ViewMessage =
  | { type: 'ready' }
  | { type: 'drawn'; update: number }
  /** The tokens whose layers the view would show now. Those are measured first. */
  | { type: 'inView'; tokens: VisibleTokens[] }
  | { type: 'command'; command: PanelCommand }
  | { type: 'configure'; settings: PanelSettings }
  /** Puts the trace among the recent ones, and leaves the panel empty for a new prompt. */
  | { type: 'newPrompt' }
  | { type: 'useChatModel' }
  /** Starts a new trace. `reply` begins the model's answer. */
  | { type: 'prompt'; text: string; reply?: string }
  | ({ type: 'converse' } & ConversationRequest)
  /** Writes on from this position, after `write`, with the settings' strategy. */
  | { type: 'continue'; run: string; position: number; write?: string }
  /** Takes the trace's text the other way that `input` names. */
  | { type: 'switchInput' }
  | { type: 'exportMessages'; run: string }
  /** Measures what the run's text lacks. */
  | { type: 'measure'; run: string }
  /** The view has already moved; the host stores this and does not echo it. */
  | { type: 'focus'; focus: Focus }
  /** Without `stop`, the branches inherit their stop strings. */
  | {
      type: 'redecode';
      run: string;
      span: Span;
      mode: Mode;
      branches: BranchRequest[];
      stop?: string[];
      /** Default: the setting. */
      maxTokens?: number;
    }
  /** `load` is true when the user asked; otherwise the host answers only if the model is in memory. */
  | { type: 'explain'; question: CauseQuestion; load: boolean }
  /** `load` is true when the user asked; otherwise the host answers only if the model is in memory. */
  | {
      type: 'inspect';
      request: number;
      run: string;
      position: number;
      pins: (number | string)[];
      load: boolean;
    }
  /** Shows this run's text through the tuned lens, or the plain one. */
  | { type: 'lens'; run: string; tuned: boolean }
  | { type: 'fit'; action: FitAction }
  | { type: 'apply'; run: string }
  | { type: 'rename'; run: string; name: string }
  | { type: 'delete'; run: string }
  | { type: 'undo' }
  | { type: 'savePreset'; preset: Preset }
  | { type: 'deletePreset'; name: string }
  | { type: 'export'; format: ExportFormat; runs: string[] }
  | { type: 'savePng'; name: string; base64: string };
