// The types of a trace. They are part of the library's declarations, so this file imports no package.
import type { Edit } from './edits';
import type { Conversation, MessageRole } from './messages';

/** The record of a generated or analysed text and of its branches. It is plain JSON, as in a `.trace.json` file. */
export interface Trace {
  format: 'decode-lens/trace';
  /** The oldest version of the format that can hold this trace. */
  version: 1 | 2 | 3;
  /** The model that made the first run. */
  model: ModelInfo;
  vocabulary: Vocabulary;
  /** The generated or analysed text, and then its branches in the order in which they were made. */
  runs: Run[];
}

/** A label for every token id in a trace. A part of a character shows as its bytes. */
export type Vocabulary = Record<string, string>;

/** A model as it was loaded. */
export interface ModelInfo {
  /** A hub name, a folder or a built-in name. */
  id: string;
  /** Identifies the contents of the model's files. */
  revision: string;
  /** The revision that the first release gave the same files, where that differs. */
  formerRevision?: string;
  /** How many layers it has. */
  layers: number;
  precision: string;
  /** For a GGUF file, llama.cpp's name for its mix of types, such as `Q4_K_M`. */
  fileType?: string;
  /** At int8 and int4, the version of the way in which the weights were rounded. Absent for the first. */
  rounding?: number;
  /** The device that it ran on, such as `cpu`. */
  device: string;
  family?: string;
  /** The most tokens that it reads at once. */
  context?: number;
  vocabularySize?: number;
  /** A digest, equal for models whose ids mean the same. */
  tokenizer?: string;
  /** True for a toy model whose output shows nothing about real ones. */
  demo?: boolean;
  /** The tuned lens through which the layers were measured. Absent for the plain logit lens. */
  lens?: {
    folder: string;
    /** Absent for a tuned lens. */
    kind?: 'jacobian';
    /** A digest of its weights. */
    revision: string;
    formerRevision?: string;
    /** True if strategies read the layers through it too. */
    steers?: boolean;
  };
}

/** One generated or analysed text, or one branch of another run. */
export interface Run {
  /** Unique in the trace: `r1`, `r2` and so on. */
  id: string;
  /** What the user has called it. */
  name?: string;
  /** The id of the run that this one branches from. Null for the first run. */
  parent: string | null;
  /** The position of `tokens[0]`. Earlier tokens are the parent's. */
  start: number;
  /** The strategy's spec. Null for analysed text. */
  strategy: string | null;
  /** The seed, the row and the sample together decide the sampling noise. */
  seed: number;
  /** The row of an experiment's data set, and otherwise 0. */
  row: number;
  /** Which of that row's samples this is, and otherwise 0. */
  sample: number;
  mode?: Mode;
  /** The parent's tokens that were re-decoded. */
  span?: Span;
  /** What made this run, if not the trace's own model and lens. */
  model?: ModelInfo;
  /** The changes to the model's activations under which this run's own tokens were made and measured. */
  edits?: Edit[];
  /** True if these are the parent's tokens, measured anew. */
  rereads?: boolean;
  /**
   * The conversation that the chat template made this run's prompt from, with the thinking mode that was asked
   * for. A branch that has one is a follow-up or an edit, and its own tokens begin with the prompt's new part.
   */
  conversation?: Conversation & { thinking?: boolean };
  /** The stop strings that the run was given. */
  stop?: string[];
  finish: Finish;
  /** The stop string that ended the run. */
  stopString?: string;
  /** Why the run failed, if `finish` is `error`. */
  error?: string;
  /** Warnings and remarks about how the run went. Read them before you trust its numbers. */
  notes?: string[];
  /** A search's own results, such as its acceptance rate. */
  values?: Values;
  /** A search's distributions, such as log c. */
  series?: Record<string, number[]>;
  /** How fast the text was written or read. It counts the lens only as far as that was paid for before the text ended. */
  tokensPerSecond?: number;
  /** In a text longer than the model's context, the first position that the model read when it wrote this branch. */
  windowStart?: number;
  /** The run's own tokens, from position `start` on. A first run's begin with the prompt. */
  tokens: Token[];
}

/**
 * Why a run ended: it reached its `length`, wrote an end token (`eos`), completed a `stop-string`, filled the
 * model's `context`, was `stopped` by its caller, or met an `error`.
 */
export type Finish = 'length' | 'eos' | 'stop-string' | 'context' | 'stopped' | 'error';

/** `replace` rewrites a span and keeps the text after it. `continue` drops that text and generates on. */
export type Mode = 'replace' | 'continue';

/** A half-open range of token positions, which count from 0 at the start of the prompt. */
export interface Span {
  start: number;
  /** The first position after the span. */
  end: number;
}

/**
 * One token, with the model's prediction for its position. The measurements are absent from the first token of a
 * text, which nothing predicts, and from tokens that a stopped run had not yet measured. A token that has only the
 * final layer's numbers lacks `layers`, `valley`, `commit`, `perturbed` and `substitution`.
 */
export interface Token {
  id: number;
  /** Tokens' texts join to the exact text. A character that is split over tokens belongs to the last of them. */
  text: string;
  /** `kept` is the text after a re-decoded span. All of an analysed text is `prompt`. */
  origin: 'prompt' | 'generated' | 'forced' | 'kept';
  /** In a conversation, whose message holds it, or `template` for the chat template's own text. */
  role?: MessageRole | 'template';
  /** The index of that message, from 0. */
  turn?: number;
  /** Its natural log-probability at the final layer, before any strategy. */
  logprob?: number;
  /** Its rank at the final layer, where 1 is the top. */
  rank?: number;
  /** The final layer's entropy, in nats. */
  entropy?: number;
  /** The final layer's likeliest tokens, likeliest first. */
  top?: { ids: number[]; logprobs: number[] };
  /** The layer, from 1, at which the entropy stops falling on a walk back from the final layer. */
  valley?: number;
  /** The first layer from which the top token stays the final one. */
  commit?: number;
  /** True if the final layer has a higher entropy than the one before it. */
  perturbed?: boolean;
  /** The ids of the top tokens of the final layer and the valley, if they differ. */
  substitution?: { final: number; valley: number } | null;
  layers?: Layers;
  /** What the strategy did. Only a generated token has it. */
  decision?: Decision;
  /** True from `<think>` to `</think>`. */
  thinking?: boolean;
}

/** What the lens measured for one token at every layer. Index 0 is layer 1. */
export interface Layers {
  /** In nats, over the whole vocabulary, at temperature 1. */
  entropy: number[];
  /** The norm of the layer's update to the hidden state, over the norm of the state before it. */
  normRatio: number[];
  /** The cosine between the hidden states before and after the layer. */
  cosine: number[];
  /** This token's log-probability under each layer's lens. */
  logprob: number[];
  /** Each layer's likeliest tokens, likeliest first. */
  topIds?: number[][];
  topLogprobs?: number[][];
  /**
   * In a mixture of experts, those that each layer's router chose, in its order, and none for a dense layer. Like the
   * other values they are of the pass that predicted this token, whose input was the token before.
   */
  experts?: number[][];
  /** What each of those experts' outputs was multiplied by, to three significant digits. */
  expertWeights?: number[][];
}

/** What the strategy did at one token. Every other number on a token is the model's own. */
export interface Decision {
  /** The layer whose logits were used. */
  layer: number;
  /** How many tokens could be chosen. */
  kept: number;
  /** The product, over the cuts, of the probability mass that each kept. */
  keptMass: number;
  /** The probability with which the strategy emitted this token. */
  probability: number;
  /** The stages' own signals, such as k or alpha. */
  values: Values;
  /** The ids of the leading tokens, and of the chosen one. */
  candidates: number[];
  /** The model's own probability of each candidate. */
  initial: number[];
  stages: StageRecord[];
}

/** What one stage of a strategy left of the candidates. */
export interface StageRecord {
  /** The stage's spec, such as `top-p:0.9`. */
  stage: string;
  /** How many tokens are left after it. */
  kept: number;
  /** The probability of each candidate after it, and 0 once it is cut. */
  probabilities: number[];
}

/** Named results of a stage or a search. */
export type Values = Record<string, number | boolean | string>;
