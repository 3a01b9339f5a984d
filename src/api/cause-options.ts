// The library's calls that ask why a token or a span was written. Once released, a name here is never changed.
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
import type { Trace } from '../formats/trace';
import type { CallOptions, ChatTemplateOptions, EditOptions } from './options';

/** Which run a question is about. It is answered under the edits that the run was made with. */
export interface RunChoice {
  /** The run's id. Default: the trace's first run. */
  run?: string;
}

/** The options of `Model.attribute`. */
export interface AttributeOptions extends AttributionQuestion, RunChoice, CallOptions {}

/** The options of `Model.sources`. */
export interface SourcesOptions extends SourcesQuestion, RunChoice, CallOptions {}

/** The options of `Model.forks` and `estimateForks`. */
export interface ForksOptions extends ForksQuestion, RunChoice, CallOptions {
  /** Called with all that is known so far, as samples come in. */
  onUpdate?: (forks: Forks) => void;
}

/** The options of `Model.patch`. */
export interface PatchOptions extends ChatTemplateOptions, EditOptions, CallOptions {
  /** The prompt after which the model prefers the target. */
  clean: string;
  /** The same prompt with a change, and as many tokens. */
  corrupt: string;
  /** The token whose logit is measured, as its id or its text. */
  target: TokenChoice;
  /** The token whose logit is subtracted from it. */
  against: TokenChoice;
}

/** The calls of a `Model` that look for causes. Blocks and heads count from 0. */
export interface CauseCalls {
  /**
   * Splits a token's logit, against a rival's, into what each head and MLP wrote directly. A direct effect does not
   * say what would happen without the part: re-decode with an ablation for that.
   *
   * @param trace A trace from a model with the same tokenizer and number of layers.
   * @param options The token's position, its rival, and a head to look into.
   * @returns The parts, which sum to the logit difference.
   * @example
   * ```js
   * import { loadModel } from 'decode-lens';
   *
   * const model = await loadModel('builtin:sums');
   * const trace = await model.analyze('12+30=42');
   * const { difference, heads, mlps, rest } = await model.attribute(trace, { position: 7, against: '3' });
   * const total = [...heads.flat(), ...mlps, rest].reduce((a, b) => a + b);
   * console.log(mlps.length, 'MLPs;', Math.abs(total - difference) < 1e-6);
   * // Prints: 6 MLPs; true
   * ```
   */
  attribute(trace: Trace, options: AttributeOptions): Promise<Attribution>;

  /**
   * Finds the turns, sentences or words of the context that made a span likely, by removing them at random.
   *
   * @param trace A trace from a model with the same tokenizer and number of layers.
   * @param options The span, and how to divide its context.
   * @returns A score for each source, and what was measured without the leading ones.
   * @example
   * ```js
   * import { loadModel } from 'decode-lens';
   *
   * const model = await loadModel('builtin:sums');
   * const trace = await model.analyze('12+30=42');
   * const { sources } = await model.sources(trace, { span: { start: 6, end: 8 } });
   * console.log(sources.map(({ text }) => text).join(' '));
   * // Prints: 12+ 30=
   * ```
   */
  sources(trace: Trace, options: SourcesOptions): Promise<Sources>;

  /**
   * Samples a reply again from each of its sentences or uncertain tokens, and counts the final answers.
   * `estimateForks` tells the cost beforehand. Its signal stops it and keeps the samples so far.
   *
   * @param trace A trace from a model with the same tokenizer and number of layers.
   * @param options Where to resample, and how often.
   * @returns Each answer's share at each point, with the samples.
   * @example
   * ```js
   * import { loadModel } from 'decode-lens';
   *
   * const model = await loadModel('builtin:sums');
   * const trace = await model.generate('70+15+49=', { chat: true }).finalTrace();
   * const { answers, points } = await model.forks(trace, { samples: 4 });
   * console.log(answers[0].text, 'from', points[0].samples.length, 'samples');
   * // Prints: 134 from 4 samples
   * ```
   */
  forks(trace: Trace, options?: ForksOptions): Promise<Forks>;

  /**
   * Runs the corrupt prompt with one block's input at one position taken from the clean prompt, for each in turn.
   *
   * @param options The two prompts, and the two tokens whose logits are compared after them.
   * @returns How much of the clean result each patch brings back.
   * @example
   * ```js
   * import { loadModel } from 'decode-lens';
   *
   * const model = await loadModel('builtin:sums');
   * const { recovery } = await model.patch({ clean: '12+30=4', corrupt: '15+30=4', target: '2', against: '5' });
   * console.log(recovery[0].map(Math.round).join(' '));
   * // Prints: 0 1 0 0 0 0 0
   * ```
   */
  patch(options: PatchOptions): Promise<Patching>;
}
