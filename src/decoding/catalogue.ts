import type { Stage } from './stage';
import { adaptive } from './stages/adaptive';
import { adaptiveContrastive } from './stages/adaptive-contrastive';
import { beam } from './stages/beam';
import { bestOf } from './stages/best-of';
import { bias } from './stages/bias';
import { calibratedEpsilon } from './stages/calibrated-epsilon';
import { calibratedTopK } from './stages/calibrated-top-k';
import { confident } from './stages/confident';
import { contrastiveDecoding } from './stages/contrastive-decoding';
import { contrastiveDecodingBeam } from './stages/contrastive-decoding-beam';
import { contrastiveSearch } from './stages/contrastive-search';
import { dola } from './stages/dola';
import { dry } from './stages/dry';
import { edt } from './stages/edt';
import { entmax } from './stages/entmax';
import { epsilon } from './stages/epsilon';
import { eta } from './stages/eta';
import { exact } from './stages/exact';
import { frequencyPenalty } from './stages/frequency-penalty';
import { globalSampling } from './stages/global';
import { greedy } from './stages/greedy';
import { greedyAnswer } from './stages/greedy-answer';
import { greedyThreshold } from './stages/greedy-threshold';
import { guard } from './stages/guard';
import { layer } from './stages/layer';
import { led } from './stages/led';
import { mbr } from './stages/mbr';
import { minP } from './stages/min-p';
import { mirostat } from './stages/mirostat';
import { noRepeat } from './stages/no-repeat';
import { presencePenalty } from './stages/presence-penalty';
import { repetitionPenalty } from './stages/repetition-penalty';
import { sample } from './stages/sample';
import { selfTerminating } from './stages/self-terminating';
import { softThinking } from './stages/soft-thinking';
import { temperature } from './stages/temperature';
import { topK } from './stages/top-k';
import { topNSigma } from './stages/top-n-sigma';
import { topP } from './stages/top-p';
import { typical } from './stages/typical';
import { xtc } from './stages/xtc';

/** Every built-in stage, in the order that pickers and the docs show. */
export const STAGES: readonly Stage[] = [
  confident,
  layer,
  led,
  dola,
  temperature,
  edt,
  entmax,
  repetitionPenalty,
  frequencyPenalty,
  presencePenalty,
  dry,
  noRepeat,
  bias,
  selfTerminating,
  topK,
  topP,
  minP,
  typical,
  epsilon,
  eta,
  greedyThreshold,
  calibratedTopK,
  calibratedEpsilon,
  adaptive,
  topNSigma,
  xtc,
  mirostat,
  greedy,
  sample,
  contrastiveSearch,
  adaptiveContrastive,
  contrastiveDecoding,
  guard,
  softThinking,
  greedyAnswer,
  beam,
  contrastiveDecodingBeam,
  bestOf,
  mbr,
  exact,
  globalSampling,
];
