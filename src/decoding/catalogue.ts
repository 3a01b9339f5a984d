import type { Stage } from './stage';
import { adaptive } from './stages/adaptive';
import { adaptiveContrastive } from './stages/adaptive-contrastive';
import { beam } from './stages/beam';
import { bestOf } from './stages/best-of';
import { bias } from './stages/bias';
import { calibratedEpsilon, calibratedTopK } from './stages/calibrated';
import { confident } from './stages/confident';
import { contrastiveDecoding } from './stages/contrastive-decoding';
import { contrastiveDecodingBeam } from './stages/contrastive-decoding-beam';
import { contrastiveSearch } from './stages/contrastive-search';
import { dola } from './stages/dola';
import { dry } from './stages/dry';
import { entmax } from './stages/entmax';
import { exact } from './stages/exact';
import { globalSampling } from './stages/global';
import { greedy, greedyAnswer, greedyThreshold } from './stages/greedy';
import { guard } from './stages/guard';
import { layer } from './stages/layer';
import { led } from './stages/led';
import { mbr } from './stages/mbr';
import { mirostat } from './stages/mirostat';
import { frequencyPenalty, noRepeat, presencePenalty, repetitionPenalty } from './stages/penalties';
import { sample } from './stages/sample';
import { selfTerminating } from './stages/self-terminating';
import { softThinking } from './stages/soft-thinking';
import { edt, temperature } from './stages/temperature';
import { epsilon, eta, minP, topK, topNSigma, topP, typical } from './stages/truncation';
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
