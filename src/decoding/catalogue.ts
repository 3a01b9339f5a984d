import type { Stage } from './stage';
import { confident } from './stages/confident';
import { greedy } from './stages/greedy';
import { guard } from './stages/guard';
import { led } from './stages/led';
import { minP } from './stages/min-p';
import { sample } from './stages/sample';
import { temperature } from './stages/temperature';
import { topK } from './stages/top-k';
import { topP } from './stages/top-p';

/** Every built-in stage, in the order that pickers and the docs show. */
export const STAGES: readonly Stage[] = [
  confident,
  led,
  temperature,
  topK,
  topP,
  minP,
  greedy,
  sample,
  guard,
];
