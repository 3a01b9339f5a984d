// Finds the head of an ordering without sorting a whole vocabulary. Higher scores come first, and ties go
// to the lower index.

const BUCKETS = 2048;
/** Up to this many, insertion beats a histogram. */
const FEW = 64;

let scratch = new Int32Array(0);

/** Room for every index. Allocating it afresh would cost as much as the pass that fills it. */
function scratchFor(scores: Float32Array): Int32Array {
  if (scratch.length < scores.length) scratch = new Int32Array(scores.length);
  return scratch;
}

/** The indices of the `count` highest scores, highest first. */
export function highest(scores: Float32Array, count: number): number[] {
  if (count > FEW) return [...leading(scores, count)].sort((a, b) => scores[b] - scores[a] || a - b);
  const found: number[] = [];
  let floor = -Infinity;
  for (let i = 0; i < scores.length; i++) {
    const score = scores[i];
    if (score <= floor) continue;
    let place = Math.min(found.length, count - 1);
    for (; place > 0 && scores[found[place - 1]] < score; place--) found[place] = found[place - 1];
    found[place] = i;
    if (found.length === count) floor = scores[found[count - 1]];
  }
  return found;
}

/** The shortest head whose weights, each 1 unless given, reach the target. Its indices, ascending. */
export function leading(
  scores: Float32Array,
  target: number,
  weights?: Float32Array,
  { min, max } = extent(scores),
): Int32Array {
  const scale = max > min ? (BUCKETS - 1) / (max - min) : 0;
  const totals = histogram(scores, max, scale, weights);
  let edge = 0;
  let reached = 0;
  while (edge < BUCKETS - 1 && reached + totals[edge] < target) reached += totals[edge++];

  // Only the bucket in which the target is reached needs sorting.
  const { head, undecided } = upToBucket(scores, max, scale, edge);
  undecided.sort((a, b) => scores[b] - scores[a] || a - b);
  const last = undecided.find((i) => (reached += weights ? weights[i] : 1) >= target);
  return last === undefined ? head : upTo(head, scores, last);
}

function histogram(scores: Float32Array, max: number, scale: number, weights?: Float32Array): Float64Array {
  const totals = new Float64Array(BUCKETS);
  for (let i = 0; i < scores.length; i++) totals[((max - scores[i]) * scale) | 0] += weights ? weights[i] : 1;
  return totals;
}

function upToBucket(
  scores: Float32Array,
  max: number,
  scale: number,
  edge: number,
): { head: Int32Array; undecided: number[] } {
  const head = scratchFor(scores);
  const undecided: number[] = [];
  let size = 0;
  for (let i = 0; i < scores.length; i++) {
    const place = (max - scores[i]) * scale;
    if (place >= edge + 1) continue;
    head[size++] = i;
    if (place >= edge) undecided.push(i);
  }
  return { head: head.slice(0, size), undecided };
}

/** Drops, in place, the indices that come after `last` in the ordering. */
function upTo(indices: Int32Array, scores: Float32Array, last: number): Int32Array {
  const floor = scores[last];
  let size = 0;
  for (let at = 0; at < indices.length; at++) {
    const i = indices[at];
    if (scores[i] > floor || (scores[i] === floor && i <= last)) indices[size++] = i;
  }
  return indices.subarray(0, size);
}

export interface Extent {
  /** NaN if any score is. */
  min: number;
  max: number;
  /** The first index of the highest score. */
  top: number;
}

export function extent(scores: Float32Array): Extent {
  let min = Infinity;
  let max = -Infinity;
  let top = 0;
  for (let i = 0; i < scores.length; i++) {
    const score = scores[i];
    if (!(score >= min)) min = Math.min(min, score);
    if (score > max) {
      max = score;
      top = i;
    }
  }
  return { min, max, top };
}

/** The indices whose score is at least the floor, ascending. */
export function atLeast(scores: Float32Array, floor: number): Int32Array {
  const found = scratchFor(scores);
  let size = 0;
  for (let i = 0; i < scores.length; i++) if (scores[i] >= floor) found[size++] = i;
  return found.slice(0, size);
}
