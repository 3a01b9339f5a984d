import { setFlagsFromString } from 'node:v8';

/** Beside a step of a larger model the collections cost little, and its memory is scarcer. */
const SMALL_ENOUGH = 3e8;
const PERCENT = 300;
const V8_DECIDES = 0;

/**
 * Every run's results are new buffers, for which V8 marks its whole heap every few dozen tokens, on a core that the
 * model needs. For a small model, this lets more garbage gather first. It holds for the whole process.
 */
export function setHeapGrowthFor(weights: number): void {
  setFlagsFromString(`--heap-growing-percent=${weights < SMALL_ENOUGH ? PERCENT : V8_DECIDES}`);
}
