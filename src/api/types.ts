// The library's options and results. Once released, a name here may be added to but never changed.
import type { Device, Precision } from '../common/settings';
import type { Conversation, Message } from '../formats/messages';
import type { Score } from '../formats/score';
import type { Mode, ModelInfo, Span, Token, Trace } from '../formats/trace';
import type { CauseCalls } from './cause-options';
import type { CallOptions, ChatTemplateOptions, EditOptions, LayerOptions } from './options';

/** The options of `loadModel`. Its `signal` and `onProgress` apply to the loading alone. */
export interface LoadModelOptions extends CallOptions {
  /** Where to run. Default: `auto`. */
  device?: Device;
  /** The precision of the weights. Default: `fp32`, or `stored` for a GGUF. */
  precision?: Precision;
  /**
   * A tuned or a Jacobian lens to measure the layers through, as its folder or file, or
   * `plain` for the logit lens. Default: `plain`,
   * except that `redecode` keeps the lens of a parent run that this model made.
   */
  lens?: string;
  /** Makes strategies that choose a layer read through the tuned lens too. It needs `lens`. */
  lensSteers?: boolean;
  /** The path of a calibration grid, for `calibrated-top-k` and `calibrated-epsilon`. */
  grid?: string;
  /** The paths of custom-stage modules, whose stages a strategy may then name. Their code is run. */
  stages?: readonly string[];
  /** An access token for a gated or private model. Default: `HF_TOKEN`, or the hub's saved login. */
  hubToken?: string;
}

/** A conversation as a trace or a chat log has it. */
export interface RecordedConversation extends Conversation {
  /** Whether the template's thinking mode was on or off, if it was set. A call's own `thinking` comes before it. */
  thinking?: boolean;
}

/** What a model reads: text, or a conversation in its chat template. */
export type ModelInput = string | readonly Message[] | RecordedConversation;

/** The options of `Model.analyze`. */
export interface AnalyzeOptions extends CallOptions, ChatTemplateOptions, EditOptions, LayerOptions {}

/** The options of `Model.measure`. */
export interface MeasureOptions extends CallOptions {
  /** Measures only this run and those that it has its earlier tokens from. Default: every run. */
  run?: string;
}

/** The options of `readMessages`. */
export interface ReadMessagesOptions {
  /** Which of the file's conversations to read, counted from 1. Default: 1. */
  row?: number;
}

/** The options of `Model.generate`. */
export interface GenerateOptions extends CallOptions, ChatTemplateOptions, EditOptions, LayerOptions {
  /** A strategy's spec, such as `temperature:0.7+top-p:0.9`. Default: `greedy`. */
  strategy?: string;
  /** The most tokens to generate. Default: 64. */
  maxTokens?: number;
  /** The run ends with the token that completes one of these strings. */
  stop?: readonly string[];
  /** The seed for sampling. Default: 0. */
  seed?: number;
}

/** The options of `Model.redecode`. The parent is the run that the new runs branch from. */
export interface RedecodeOptions extends CallOptions, LayerOptions {
  /** The parent's tokens to decode again. `start` must be 1 or more, because nothing predicts the first token. */
  span: Span;
  /** Strategies' specs. Each makes a branch. */
  strategies: readonly string[];
  /** Default: `replace`, which generates as many tokens as the span has and keeps the text after it. */
  mode?: Mode;
  /** The most tokens to generate, in the mode `continue` only. Default: 64. */
  maxTokens?: number;
  /** The parent's id. Default: the trace's first run. */
  run?: string;
  /** The seed for sampling. Default: the parent's, so that a branch gets the same sampling noise. */
  seed?: number;
  /** Which draw of the seed's noise to use, such as the number of a sample from `forks`. Default: the parent's. */
  sample?: number;
  /** Edits to make beside the parent's own. Each strength of a steering makes a branch for each strategy. */
  edits?: EditOptions['edits'];
  /** False leaves out the parent's edits. Default: true. */
  keepEdits?: boolean;
  /** Tokens to begin the span with, each as its id or its text. Each makes a branch for each strategy. */
  force?: readonly (number | string)[];
  /**
   * A text of any length to put at the span's start, or several. Each makes a branch for each strategy. In the mode
   * `replace` it is the whole span, and in `continue` the strategy goes on after it.
   */
  write?: string | readonly string[];
  /** Stop strings. Default: the parent's. An empty list gives none. */
  stop?: readonly string[];
}

/**
 * The tokens of a generation as they are made, without the prompt's. Leaving a `for await` loop early stops the
 * generation. If the generation fails, the loop throws after the tokens that were made.
 */
export interface GenerationStream extends AsyncIterable<Token> {
  /**
   * Waits for the generation to end, whether or not the stream is iterated.
   *
   * @returns The trace, whose one run holds the prompt and the generated tokens. Rejects if the generation failed.
   * @example
   * ```js
   * import { loadModel } from 'decode-lens';
   *
   * const model = await loadModel('builtin:sums');
   * const trace = await model.generate('70+15+49=', { chat: true }).finalTrace();
   * console.log(trace.runs[0].finish);
   * // Prints: eos
   * ```
   */
  finalTrace(): Promise<Trace>;
}

/** A loaded model. Calls on it may overlap, and then share its forward passes. */
export interface Model extends CauseCalls {
  /** What was loaded, and on which device. */
  readonly info: ModelInfo;

  /**
   * Continues a prompt, and measures every token at every layer. The generation starts at once.
   *
   * @param prompt The text to continue, or with `chat` the user's message. A conversation is answered, or if its last
   * message is the assistant's, that is continued.
   * @param options The strategy, the limits and the chat template.
   * @returns A stream of the new tokens, which also gives the finished trace.
   * @example
   * ```js
   * import { loadModel } from 'decode-lens';
   *
   * const model = await loadModel('builtin:sums');
   * let text = '';
   * for await (const token of model.generate('70+15+49=', { chat: true })) {
   *   if (!token.thinking) text += token.text;
   * }
   * console.log(text.trim());
   * // Prints: The answer is 134.
   * ```
   */
  generate(prompt: ModelInput, options?: GenerateOptions): GenerationStream;

  /**
   * Measures every token of an existing text at every layer, and generates nothing.
   *
   * @param text A text, which is read exactly as given, or a conversation, which is read in the chat template.
   * @param options The chat template, a signal to stop it, and a callback for progress.
   * @returns A trace with one run.
   * @example
   * ```js
   * import { loadModel } from 'decode-lens';
   *
   * const model = await loadModel('builtin:sums');
   * const { tokens } = (await model.analyze('12+30=42')).runs[0];
   * console.log(tokens.length, 'tokens,', tokens[1].layers.entropy.length, 'layers');
   * // Prints: 8 tokens, 6 layers
   * ```
   */
  analyze(text: ModelInput, options?: AnalyzeOptions): Promise<Trace>;

  /**
   * Generates a span of a run again, once with each strategy.
   *
   * @param trace A trace from a model with the same tokenizer and number of layers. It is not changed.
   * @param options The span and the strategies.
   * @returns A copy of the trace, with the new runs last.
   * @example
   * ```js
   * import { loadModel } from 'decode-lens';
   *
   * const model = await loadModel('builtin:sums');
   * const trace = await model.generate('70+15+49=', { chat: true }).finalTrace();
   * const span = { start: 20, end: 24 };
   * const { runs } = await model.redecode(trace, { span, strategies: ['top-k:5', 'beam:2'] });
   * console.log(runs.map((run) => run.strategy).join(' '));
   * // Prints: greedy top-k:5 beam:2
   * ```
   */
  redecode(trace: Trace, options: RedecodeOptions): Promise<Trace>;

  /**
   * Measures the layers that a trace lacks, because it was made with `layers: 'final'` or was stopped.
   *
   * @param trace A trace that this model made, at this precision. It is not changed.
   * @param options The run, a signal to stop it, and a callback for progress.
   * @returns A copy of the trace, as it would have been made with the lens.
   * @example
   * ```js
   * import { loadModel } from 'decode-lens';
   *
   * const model = await loadModel('builtin:sums');
   * const quick = await model.generate('70+15+49=', { layers: 'final' }).finalTrace();
   * const whole = await model.measure(quick);
   * console.log(quick.runs[0].tokens[1].layers, whole.runs[0].tokens[1].layers.entropy.length);
   * // Prints: undefined 6
   * ```
   */
  measure(trace: Trace, options?: MeasureOptions): Promise<Trace>;

  /**
   * Stops the calls that are still running, and frees the model's memory. Any later call but this one is an
   * `InputError`. A program that is about to end need not call it.
   *
   * @returns A promise that resolves once the memory is free.
   * @example
   * ```js
   * import { loadModel } from 'decode-lens';
   *
   * const model = await loadModel('builtin:sums');
   * await model.dispose();
   * await model.analyze('1+1').catch((error) => console.log(error.name));
   * // Prints: InputError
   * ```
   */
  dispose(): Promise<void>;
}

/** One text to score, with what its metrics need. A field other than `choices` must be in every row or in none. */
export interface ScoreRow {
  /** The text to measure. */
  text: string;
  /** What the text continues. */
  prompt?: string;
  /** The human text for the same prompt. */
  reference?: string;
  /** The gold answer, or a list of accepted ones. */
  answer?: string | number | readonly (string | number)[];
  /** The choices of a multiple-choice question. */
  choices?: readonly (string | number)[];
  /** Rows that agree in it are samples of one question, for `pass@K` and `maj@K`. */
  group?: string | number;
}

/** A data set to score, in any format that the command line reads. */
export interface ScoreFile {
  /** Its path. */
  file: string;
  /** The column for each field of a row, such as `{ text: 'output' }`. Default: the columns `text` and `choices`. */
  columns?: { [Field in keyof ScoreRow]?: string };
}

/** The options of `score`. */
export interface ScoreOptions extends CallOptions {
  /** The metrics' names, such as `diversity`, `seq-rep-4` or `accuracy`. */
  metrics: readonly string[];
  /**
   * The model whose tokens and probabilities the metrics use: a loaded one, or an id as for `loadModel`. An id is
   * fetched only if a metric needs it. Default: `openai-community/gpt2`.
   */
  model?: Model | string;
  /** What n-grams and lengths are made of. Default: the model's `tokens`. */
  units?: 'tokens' | 'words';
  /** Where the answer stands in a text. Default: `auto`. */
  answerFormat?: 'auto' | 'boxed' | 'hashes' | 'choice' | 'number' | 'text';
  /** The source of a regular expression. The answer is the first group of its last match. */
  answerPattern?: string;
  /** Only the text before the first of these strings is graded. */
  stop?: readonly string[];
  /** The strategy that the teacher-forced metrics measure. Default: `sample`. */
  strategy?: string;
  /** The id of the model that embeds the texts for MAUVE. Default: `model`. */
  embedder?: string;
  /** The id of the RoBERTa model for BERTScore. */
  encoder?: string;
  /** The seed for the bootstrap and for MAUVE. Default: 0. */
  seed?: number;
}

/** What `score` returns. */
export interface ScoreResult {
  /** Each metric's value. A metric that has none is left out, and a warning says why. */
  metrics: Record<string, number>;
  /** Each metric's value, with its confidence interval and notes. */
  scores: Record<string, Score>;
  /** Reasons to doubt the values, such as too few texts or answers that were not found. */
  warnings: string[];
  /** How many texts were scored. */
  texts: number;
  /** The models that scored or embedded the texts. The role is `scorer`, `embedder` or `encoder`. */
  evaluators: { role: string; id: string; revision: string; precision: string }[];
  /** One for each text, in order, if a metric grades answers. */
  samples?: GradedSample[];
}

/** How one text's answer was graded. */
export interface GradedSample {
  /** Where the text is, such as `index 3` in an array or `line 4` in a file. */
  place: string;
  /** The answer that was found in the text. Null if it states none. */
  answer: string | null;
  /** How the answer was found, such as `boxed` or `last-number`. */
  rule?: string;
  /** The gold answer, as it was read. */
  gold: string;
  correct: boolean;
  /** Why a person should check this grade. */
  doubt?: string;
}
