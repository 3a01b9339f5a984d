import type { RunText } from '../causes/traced-text';
import type {
  Attribution,
  AttributionQuestion,
  ForkPlan,
  Forks,
  Patching,
  Sources,
  SourcesQuestion,
  TokenChoice,
} from '../causes/types';
import type { Progress } from '../common/progress';
import type { LayerChoice, LensChoice, ModelChoice, Precision } from '../common/settings';
import type { StageDescription } from '../decoding/description';
import type { Prompt } from '../decoding/prompt';
import type { Chat, TemplateFacts } from '../decoding/tokenizer';
import type { DataSource } from '../evaluation/data-set/read';
import type { SampleGrade } from '../evaluation/metrics/sample-grade';
import type { Shard } from '../experiment/batches';
import type { Overrides } from '../experiment/models';
import type { Grid } from '../formats/calibration';
import type { DataSetDescription, MetricDescription } from '../formats/descriptions';
import type { CudaStatus, DeviceReport } from '../formats/device-report';
import type { Edit } from '../formats/edits';
import type { Fit } from '../formats/fit';
import type { FitPlan, FitProgress } from '../formats/fit-settings';
import type { MetricSettings } from '../formats/metric-settings';
import type { EvaluatorInfo, Results, ResultSample } from '../formats/results';
import type { MetricInfo, Score } from '../formats/score';
import type { Mode, ModelInfo, Run, Span, Token } from '../formats/trace';
import type { Room } from '../model/devices/room';
import type { DeviceTrials } from '../model/devices/trials';
import type { TraceEvent } from '../trace/events';
import type { Inspection } from '../trace/inspection';
import type { GivenToken } from '../trace/runs';
import type { ViewedTokens } from './viewed-tokens';

/** What every job that loads a model needs. */
export interface ModelRequest {
  model: ModelChoice;
  /** For gated models; overrides HF_TOKEN. */
  hubToken?: string;
  lens?: LensChoice;
  /** The job runs on the model with these edits, and its runs record them. */
  edits?: Edit[];
}

/** What a strategy may need beyond the model. */
export interface Resources {
  grid?: Grid;
  /** Paths of custom-stage modules. Only the user's own act puts one here, never a trace. */
  stageFiles?: string[];
}

/** Which layers a job's runs measure, and when. */
export interface LayersRequest {
  /** Default: `all`. */
  layers?: LayerChoice;
  /** For a caller that hands each new token on as it comes: it then has its layers, whatever they cost. */
  layersAtOnce?: boolean;
}

/** How a prompt becomes a run. */
export interface PromptRequest extends ModelRequest, LayersRequest {
  chat?: Chat;
  /** The text is already in a chat template, so a BOS that it begins with is not added again. */
  templated?: boolean;
  /** Makes the run a branch, which has from its parent the tokens that both begin with. */
  branch?: {
    /** The new run's id. */
    id: string;
    parent: string;
    /** The parent's text from position 0, as far as it has been measured. */
    tokens: GivenToken[];
    tracedModel: ModelInfo;
  };
}

export interface AnalyzeRequest extends PromptRequest {
  text: Prompt;
}

export interface GenerateRequest extends PromptRequest, Resources {
  prompt: Prompt;
  strategy: string;
  seed: number;
  /** Which draw of the seed's noise to use. Default: 0. */
  sample?: number;
  maxTokens: number;
  /** The run ends with the token that completes one of these. */
  stop?: string[];
}

export interface Branch {
  /** The new run's id. */
  id: string;
  strategy: string;
  seed: number;
  row: number;
  sample: number;
  /** A token to put first in the span, whatever the strategy would choose: its id, or its text. */
  force?: number | string;
  /** Any text to put there instead. `continue` goes on after it, and in `replace` it is the whole span. */
  write?: string;
  /** All the edits of this branch, in place of the request's. */
  edits?: Edit[];
  /** For the mode `continue`: the tokens that these settings gave in a batch. The branch has them, even where rounding turns a near tie. */
  ids?: number[];
}

export interface RedecodeRequest extends ModelRequest, Resources, LayersRequest {
  parent: string;
  /** The parent's whole text from position 0. */
  tokens: GivenToken[];
  /** The trace's model, to check that the ids still mean the same. */
  tracedModel: ModelInfo;
  span: Span;
  mode: Mode;
  /** How many tokens `continue` writes. */
  maxTokens: number;
  /** The stop strings of every branch. In `replace` mode, one cuts the span short. */
  stop?: string[];
  branches: Branch[];
}

export interface RereadRequest extends ModelRequest {
  /** The new run's id. */
  id: string;
  parent: Pick<
    Run,
    'id' | 'strategy' | 'seed' | 'row' | 'sample' | 'stop' | 'finish' | 'stopString' | 'model' | 'edits'
  >;
  /** The parent's whole text from position 0. */
  tokens: (GivenToken & Pick<Token, 'decision'>)[];
  tracedModel: ModelInfo;
}

/** A run whose own tokens lack some of their numbers. */
export interface RunToMeasure {
  run: Pick<
    Run,
    'id' | 'start' | 'strategy' | 'seed' | 'row' | 'sample' | 'edits' | 'rereads' | 'windowStart' | 'finish'
  >;
  /** Its whole text from position 0. Only those that are to be measured need more than a given token has. */
  tokens: Token[];
  positions: number[];
}

export interface MeasureRequest extends ModelRequest, Resources {
  /** The model and the lens that made all these runs. Any other is refused. */
  reader: ModelInfo;
  runs: RunToMeasure[];
}

export interface InspectRequest extends ModelRequest {
  /** From position 0 up to and including the inspected token. */
  ids: number[];
  /** Tokens to follow, by id or as text that makes one token. */
  pins: (number | string)[];
}

export interface AttributeRequest extends ModelRequest, RunText, AttributionQuestion {}

export interface SourcesRequest extends ModelRequest, RunText, SourcesQuestion {
  /** Scores on through the reply, so that a question about a later span of it needs no new passes. */
  scoresAhead?: boolean;
}

export interface ForksRequest extends ModelRequest, Resources, RunText {
  plan: ForkPlan;
}

export interface PatchRequest extends ModelRequest {
  /** A text, or a run's tokens before the target. */
  clean: string | Omit<RunText, 'edits'>;
  /** Beside a run's tokens, their whole text with some of it changed. */
  corrupt: string;
  /** Puts both texts in the chat template. */
  chat?: Chat;
  target: TokenChoice;
  against: TokenChoice;
}

export interface CalibrateRequest extends ModelRequest {
  /** The data set's path. */
  data: string;
  promptColumn?: string;
  textColumn?: string;
  temperature: number;
}

export interface ExperimentRequest extends Pick<ModelRequest, 'hubToken'>, Pick<Resources, 'stageFiles'> {
  /** The paths of the experiment file and of its results. Finished batches are kept beside the results. */
  file: string;
  output: string;
  overrides?: Overrides;
  /** `plan` only counts. `merge` makes the results, and refuses if a batch is missing. Default: `run`. */
  mode?: 'run' | 'plan' | 'merge';
  /** Do only this share of the batches, and make no results. */
  shard?: Shard;
}

export interface ExperimentOutcome {
  title: string;
  batches: number;
  samples: number;
  /** How many of the samples were done before this job. */
  kept: number;
  /** About the data set and the template. */
  warnings: string[];
  results?: Results;
}

/** Left out, the scorer and the embedder are the job's own model, and the encoder is the default one. */
export interface EvaluatorNames {
  scorer?: string;
  embedder?: string;
  encoder?: string;
}

export interface ScoreRequest extends ModelRequest, Resources, EvaluatorNames {
  data: DataSource;
  columns: Partial<Record<'text' | 'prompt' | 'reference' | 'answer' | 'choices' | 'group', string>>;
  /** Only the text before the first of these is graded. */
  stop?: string[];
  metrics: string[];
  settings?: Partial<MetricSettings>;
  /** For the teacher-forced metrics. */
  strategy?: string;
}

export interface ScoreOutcome {
  texts: number;
  metrics: MetricInfo[];
  scores: Record<string, Score>;
  evaluators: EvaluatorInfo[];
  /** Sentences for the user about the data and its grading. */
  notes: string[];
  /** One for each text, if a metric grades answers. */
  samples?: (SampleGrade & { place: string })[];
}

export interface ReplayRequest extends ModelRequest, Resources {
  /** The model's, when the experiment ran. */
  revision: string;
  prompt: Prompt;
  chat: Chat | null;
  /** Null for the human text. */
  strategy: string | null;
  maxTokens: number;
  stop?: string[];
  sample: ResultSample;
}

export interface ModelEntry {
  id: string;
  /** Of the published weights. */
  bytes: number;
  cached: boolean;
  /** Of the int8 and int4 copies that we made. */
  convertedBytes: number;
  loaded: boolean;
  note?: string;
  /** The program whose folder holds it, such as Ollama. */
  source?: string;
  /** Of a GGUF file, such as Q4_K_M. */
  fileType?: string;
}

export interface ModelPlan {
  id: string;
  /** Still to fetch; 0 when the model is on disk. */
  downloadBytes: number;
  /** An estimate of what loading takes. */
  memoryBytes: Record<Precision, number>;
  availableBytes: number;
  limitedBy: Room['limitedBy'];
  /** Those that suit the model and the device, best first. */
  precisions: Precision[];
}

/**
 * Every job of the engine. Those that write a trace do it through `trace` events. If a run fails, it finishes
 * as `error`, the job's other runs go on to their ends, and then the job rejects with that error.
 */
export interface Jobs extends DeviceTrials {
  generate: { request: GenerateRequest; result: null };
  analyze: { request: AnalyzeRequest; result: null };
  redecode: { request: RedecodeRequest; result: null };
  reread: { request: RereadRequest; result: null };
  /** Gives runs that exist their missing layers. */
  measure: { request: MeasureRequest; result: null };
  inspect: { request: InspectRequest; result: Inspection };
  attribute: { request: AttributeRequest; result: Attribution };
  patch: { request: PatchRequest; result: Patching };
  sources: { request: SourcesRequest; result: Sources };
  /** Sends what it has so far as `forks` events. When it is stopped, it resolves with that. */
  forks: { request: ForksRequest; result: Forks };
  calibrate: { request: CalibrateRequest; result: Grid };
  experiment: { request: ExperimentRequest; result: ExperimentOutcome };
  /** Checks an experiment's file and data, and names its models. Fetches nothing. */
  experimentModels: { request: ExperimentRequest; result: ModelChoice[] };
  /** The columns of a data set, judged by its first `rows` rows. */
  describeDataSet: { request: { file: string; rows: number }; result: DataSetDescription };
  describeMetrics: { request: null; result: MetricDescription[] };
  score: { request: ScoreRequest; result: ScoreOutcome };
  /** One of an experiment's samples, as a trace. */
  replay: { request: ReplayRequest; result: null };
  fit: { request: ModelRequest & FitPlan; result: Fit };
  /** The catalogue, then the custom stages. */
  stages: { request: Pick<Resources, 'stageFiles'>; result: StageDescription[] };
  /** Cached, built-in and suggested models. Makes no request to the hub. */
  listModels: { request: null; result: ModelEntry[] };
  /** What loading would cost, before any weights are fetched. */
  planModel: { request: ModelRequest; result: ModelPlan };
  /** Fetches no weights, and nothing for a model that is on this machine. */
  hasChatTemplate: { request: ModelRequest; result: boolean };
  loadModel: {
    request: ModelRequest;
    result: ModelInfo & { hasChatTemplate: boolean; template?: TemplateFacts };
  };
  /** Every device, or the CPU and the one that is named. */
  checkDevices: { request: ModelRequest; result: DeviceReport };
  /** What setting up CUDA would download. Makes no request. */
  cudaStatus: { request: null; result: CudaStatus };
  /** It takes effect in an engine that has not yet run a model. */
  setUpCuda: { request: null; result: CudaStatus };
  removeCuda: { request: null; result: CudaStatus };
  unloadModel: { request: null; result: null };
  deleteConverted: { request: { id: string }; result: null };
}

export type JobName = keyof Jobs;

export type JobEvent =
  | { type: 'trace'; event: TraceEvent }
  | { type: 'progress'; progress: Progress }
  | { type: 'fit'; fit: FitProgress }
  | { type: 'forks'; forks: Forks }
  | { type: 'log'; line: string };

export interface JobOptions {
  /** Aborting ends a job's runs as `stopped`. A job with no runs rejects with an AbortError. */
  signal?: AbortSignal;
  onEvent?: (event: JobEvent) => void;
  /**
   * What the user looks at in the job's trace, which may change while it runs. Those tokens get their layers first. With
   * it, a run finishes as soon as its text is written, `measuring` events say when its layers are done, and those give
   * way to other jobs.
   */
  inView?: ViewedTokens;
}

/** Runs jobs: in this process for the command line, in a child process for the extension and the library. */
export interface JobRunner {
  run<Name extends JobName>(
    name: Name,
    request: Jobs[Name]['request'],
    options?: JobOptions,
  ): Promise<Jobs[Name]['result']>;
}
