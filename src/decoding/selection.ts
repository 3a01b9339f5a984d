// Finds the head of an ordering without sorting a whole vocabulary. Higher scores come first, and ties go
// to the lower index.

const BUCKETS = 2048;
/** Up to this many, insertion beats a histogram. */
const FEW = 64;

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
export function leading(scores: Float32Array, target: number, weights?: Float32Array): Int32Array {
  const [min, max] = extent(scores);
  const scale = max > min ? (BUCKETS - 1) / (max - min) : 0;
  const totals = new Float64Array(BUCKETS);
  for (let i = 0; i < scores.length; i++) totals[((max - scores[i]) * scale) | 0] += weights ? weights[i] : 1;

  let edge = 0;
  let reached = 0;
  while (edge < BUCKETS - 1 && reached + totals[edge] < target) reached += totals[edge++];

  const head = new Int32Array(scores.length);
  const undecided: number[] = [];
  let size = 0;
  for (let i = 0; i < scores.length; i++) {
    const bucket = ((max - scores[i]) * scale) | 0;
    if (bucket > edge) continue;
    head[size++] = i;
    if (bucket === edge) undecided.push(i);
  }

  undecided.sort((a, b) => scores[b] - scores[a] || a - b);
  const last = undecided.find((i) => (reached += weights ? weights[i] : 1) >= target);
  return last === undefined ? head.subarray(0, size) : upTo(head.subarray(0, size), scores, last);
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

function extent(scores: Float32Array): [number, number] {
  let min = Infinity;
  let max = -Infinity;
  for (let i = 0; i < scores.length; i++) {
    if (scores[i] < min) min = scores[i];
    if (scores[i] > max) max = scores[i];
  }
  return [min, max];
}

/** The indices whose score is at least the floor, ascending. */
export function atLeast(scores: Float32Array, floor: number): Int32Array {
  const found = new Int32Array(scores.length);
  let size = 0;
  for (let i = 0; i < scores.length; i++) if (scores[i] >= floor) found[size++] = i;
  return found.subarray(0, size);
}
