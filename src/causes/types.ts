// What the investigations take and give. These are part of the library's declarations, so this file imports no package.
// Blocks and heads count from 0: head 9.6 is in block 9, which writes layer 10 of the lens.
import type { Edit } from '../formats/edits';
import type { Finish, Span } from '../formats/trace';

/** A token's id, or text that makes exactly one token. */
export type TokenChoice = number | string;

export interface NamedToken {
  id: number;
  /** A part of a character shows as its bytes. */
  label: string;
}

/** Which token to attribute, and against what. */
export interface AttributionQuestion {
  /** The token's position, 1 or more. */
  position: number;
  /** The rival token. Default: the mean of all tokens. */
  against?: TokenChoice;
  /** A head such as `9.6`, to see where it attended and what each source token contributed. */
  head?: string;
  /** Also reads the lens after every attention and every MLP. It costs two runs of the lens. */
  sublayers?: boolean;
}

/** What each part of a model wrote directly towards one token's logit, against a rival's. */
export interface Attribution {
  /** The token's logit minus the rival's, before any soft cap. The heads, the MLPs and the rest sum to it. */
  difference: number;
  /** By block and head. A layer without heads has one entry. */
  heads: number[][];
  /** By block. In a mixture of experts, each is the whole MLP: its chosen experts and any shared MLP. */
  mlps: number[];
  /** In a mixture, by block: the chosen experts' parts of `mlps`, in the router's order. Empty for a dense block. */
  experts?: ExpertScore[][];
  /** In a mixture that has shared MLPs, by block: their part of `mlps`. Null for a dense block. */
  sharedMlps?: (number | null)[];
  rest: number;
  /** What `rest` is made of. */
  restParts: {
    embedding: number;
    /** What the per-layer embeddings added, in a model that has them, such as Gemma 4. */
    perLayerInputs?: number;
    /** The biases of the attention layers' output projections. */
    attentionBiases: number;
    finalNormBias: number;
    /** Steering vectors and an adapter. */
    edits: number;
    /** What is left. It is near 0 at fp32. */
    rounding: number;
  };
  position: number;
  target: NamedToken;
  /** Null for the mean of all tokens. */
  against: NamedToken | null;
  /** The blocks whose mixer has no heads, such as linear attention. */
  headless: number[];
  /** If a head was asked for. */
  head?: HeadReading;
  /** If they were asked for: the embedding, then each block's attention and MLP in turn. */
  sublayers?: SublayerReading[];
  /** Remarks on how far the numbers can be trusted. */
  notes: string[];
}

/** One expert that a block's router chose. Expert 9.37 is expert 37 of block 9. */
export interface ExpertScore {
  /** From 0, within its block. */
  expert: number;
  /** What the router multiplied its output by. */
  weight: number;
  /** What it wrote towards the difference, with that weight. */
  score: number;
}

/** One head at the position that predicts the token. Both lists have an entry for every position before the token. */
export interface HeadReading {
  /** Such as `9.6`. */
  site: string;
  /** The attention weights, which sum to 1, or to less where an attention sink takes a share. */
  attention: number[];
  /** What the head wrote towards the difference from each position. They sum to the head's own number. */
  contributions: number[];
}

/** The plain logit lens at one point of the residual stream. A parallel block has no point after its attention. */
export interface SublayerReading {
  after: 'embedding' | 'attention' | 'mlp';
  /** 0 for the embedding. */
  block: number;
  /** The token's logit minus the rival's, before any soft cap, with this state's own norm. */
  difference: number;
  /** The token's. */
  logprob: number;
  rank: number;
  entropy: number;
  top: NamedToken;
}

/** How much of a clean prompt's result comes back when one state of a corrupt prompt is taken from the clean one. */
export interface Patching {
  /** By block and position, for that block's input. 0 is the corrupt result and 1 the clean one; it may leave that range. */
  recovery: number[][];
  /** Each prompt's tokens, and the target's logit minus the rival's after it. */
  clean: { tokens: string[]; difference: number };
  corrupt: { tokens: string[]; difference: number };
  target: NamedToken;
  against: NamedToken;
  notes: string[];
}

export type SourceLevel = 'turns' | 'sentences' | 'words';

/** Which tokens to explain, and by which parts of their context. */
export interface SourcesQuestion {
  span: Span;
  /** Default: `sentences`, or `words` if the context has fewer than two sentences. */
  level?: SourceLevel;
  /** Divides only these positions into sources, and keeps the rest. Default: the context before the span's reply. */
  within?: Span;
  /** How many random subsets of the sources to remove. Default: 64. */
  masks?: number;
  /** For the masks. Default: 0. */
  seed?: number;
}

/** One part of the context. */
export interface ContextSource extends Span {
  text: string;
  /** The fitted effect of keeping it on the span's log-odds. Positive if it made the span likelier. */
  score: number;
  /** The measured fall in the span's log-probability when it alone is removed. Only the leading sources have it. */
  drop?: number;
  /** In a conversation, the index of its message. */
  turn?: number;
}

/** The parts of a context that made a span likely. */
export interface Sources {
  /** In the order of the text. */
  sources: ContextSource[];
  span: Span;
  level: SourceLevel;
  /** The span's log-probability with the whole context. */
  logprob: number;
  /** The span's measured log-probability without the top source, without the top two, and so on. */
  withoutTop: { /** Indices into `sources`. */ removed: number[]; logprob: number }[];
  /** How many subsets the fit was made on. */
  masks: number;
  /** True if those were all the subsets that there are. */
  exhaustive: boolean;
  /** The rank correlation between the fit and what was measured, on fresh subsets unless `exhaustive`. Null if nothing varied. */
  spearman: number | null;
  notes: string[];
}

/** Where to resample a reply, and how. */
export interface ForksQuestion {
  /** The tokens to resample along. Default: the last reply. */
  span?: Span;
  /** At the start of each sentence, or at each token that had a likely rival. Default: `sentences`. */
  at?: 'sentences' | 'tokens';
  /** For each sentence, or for each likely token at a position. Default: 16. */
  samples?: number;
  /** The most places to resample at. Default: 24. */
  points?: number;
  /** A strategy that samples. Default: the run's if it does, and otherwise `sample`. */
  strategy?: string;
  /** Default: the run's. */
  seed?: number;
  /** The most tokens in a sample. Default: enough for a reply twice as long, or the rest of a raw text that has no end. */
  maxTokens?: number;
  /** The answer to follow. Default: the one that the run gives. */
  answer?: string;
  /** The source of a regular expression. The answer is the first group of its last match. */
  answerPattern?: string;
}

/** One place to resample at. */
export interface PlannedPoint {
  /** The first position that is sampled anew. */
  position: number;
  /** The run's own sentence or token from there. */
  text: string;
  maxTokens: number;
  /** At a token: each likely one, which is forced in turn, with the model's probability of it. */
  choices?: (NamedToken & { probability: number })[];
}

/** What resampling will do, and what it will cost. */
export interface ForkPlan extends Pick<ForksQuestion, 'answer' | 'answerPattern'> {
  at: 'sentences' | 'tokens';
  /** The reply whose answer is read. */
  reply: Span;
  /** True if the run ended before its reply did. */
  isCutOff: boolean;
  strategy: string;
  seed: number;
  row: number;
  /** The samples are numbered from here, so that none has the run's own noise. */
  firstSample: number;
  stop: string[];
  edits: Edit[];
  /** For each sentence, or for each choice at a token. */
  samples: number;
  points: PlannedPoint[];
  cost: {
    samples: number;
    /** If each sample is as long as the rest of the run's own reply. */
    tokens: number;
    mostTokens: number;
  };
  notes: string[];
}

/** A share or a difference of shares, with its 95% interval. */
export interface Estimate {
  value: number;
  low: number;
  high: number;
}

export interface ForkSample {
  /** With the plan's seed and row, it decides the sampling noise. */
  sample: number;
  /** The id of the token that was forced first. */
  force?: number;
  ids: number[];
  text: string;
  finish: Finish;
  /** An index into the answers. */
  answer: number;
}

export interface ForkPoint extends PlannedPoint {
  samples: ForkSample[];
  /** False while samples are missing, as after Stop. */
  complete: boolean;
  /** One for each answer. At a token, each choice's samples count by its probability. */
  shares: Estimate[];
  /**
   * What the run's own text from here did: the share of the followed answer after it, minus that before it.
   * Absent until both are measured.
   */
  change?: Estimate;
}

/** An answer that samples gave. `unfinished` ran out of tokens, and `none` ended with no answer. */
export interface ForkAnswer {
  kind: 'stated' | 'unfinished' | 'none';
  text: string;
}

/** How the final answer's distribution moves along a reply. */
export interface Forks {
  plan: ForkPlan;
  /** The first is the one that is followed. */
  answers: ForkAnswer[];
  /** The run's own answer, as an index into those. */
  own: number;
  /** Those that have samples so far, in the order of the text. */
  points: ForkPoint[];
  /** False if it was stopped, or is still under way. */
  complete: boolean;
  notes: string[];
}
