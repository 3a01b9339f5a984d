// Byte-pair encoding: neighbouring pieces of a word are joined, the best pair first, until no pair can be.

/** A lower rank is merged sooner. Undefined for a pair that is never merged. */
export type PairRank = (left: string, right: string) => number | undefined;

interface Pair {
  rank: number;
  left: number;
  /** Of both pieces together. It shows whether either has grown since. */
  length: number;
}

/** Starts from the word's characters. Of two pairs with one rank, the left one goes first. */
export function mergePieces(word: string, rankOf: PairRank): string[] {
  const pieces = Array.from(word);
  const next = pieces.map((_, index) => index + 1);
  const previous = pieces.map((_, index) => index - 1);
  const queue = new PairQueue();
  const offer = (left: number): void => {
    if (left < 0 || next[left] === pieces.length) return;
    const [first, second] = [pieces[left], pieces[next[left]]];
    const rank = rankOf(first, second);
    if (rank !== undefined) queue.push({ rank, left, length: first.length + second.length });
  };
  pieces.forEach((_, index) => offer(index));

  for (let pair = queue.pop(); pair; pair = queue.pop()) {
    const { left, length } = pair;
    const right = next[left];
    if (!pieces[left] || right === pieces.length || pieces[left].length + pieces[right].length !== length)
      continue;
    pieces[left] += pieces[right];
    pieces[right] = '';
    next[left] = next[right];
    if (next[left] < pieces.length) previous[next[left]] = left;
    offer(previous[left]);
    offer(left);
  }
  return pieces.filter(Boolean);
}

function isSooner(a: Pair, b: Pair): boolean {
  return a.rank < b.rank || (a.rank === b.rank && a.left < b.left);
}

/** A binary heap. To SentencePiece a whole text is one word, so a search for each merge would be too slow. */
class PairQueue {
  private readonly heap: Pair[] = [];

  push(pair: Pair): void {
    const { heap } = this;
    let at = heap.length;
    for (; at > 0 && isSooner(pair, heap[(at - 1) >> 1]); at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1];
    heap[at] = pair;
  }

  pop(): Pair | undefined {
    const { heap } = this;
    const [first, last] = [heap.at(0), heap.pop()];
    if (!last || heap.length === 0) return first;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && isSooner(heap[child + 1], heap[child])) child++;
      if (!isSooner(heap[child], last)) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = last;
    return first;
  }
}
