import type { ProgressOptions } from '../common/progress';
import type { ModelAndTokenizer } from '../decoding/language-model';
import type { MatMul } from '../model/runtime/matmul';
import type { ModelSource } from '../model/source';
import type { DifferentiableHead } from './differentiable-head';

export interface TrainingContext extends ModelAndTokenizer {
  /** At fp32, whatever the model runs at. */
  source: ModelSource;
  matmul: MatMul;
  differentiableHead: DifferentiableHead;
  texts: Split<readonly string[]>;
  callbacks: ProgressOptions;
}

export interface Split<Part> {
  training: Part;
  heldOut: Part;
}
