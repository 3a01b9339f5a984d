import type { Distribution } from './distribution';
import { flag } from './fields';
import type { Operation, Setup } from './stage';

export const KEEP_EOS = flag(false, "Keep the end tokens too: Welleck et al.'s consistent sampling.");

/** A cut that spares the end tokens if `eos` is set. */
export function cutting(
  cut: (p: Distribution) => Distribution,
  eos: boolean,
  { tokenizer }: Setup,
): Operation {
  return { apply: (p) => (eos ? sparing(tokenizer.endTokens, p, cut(p)) : cut(p)) };
}

function sparing(spared: readonly number[], before: Distribution, after: Distribution): Distribution {
  const lost = [...new Set(spared)].filter((id) => after.indexOf(id) < 0 && before.indexOf(id) >= 0);
  if (lost.length === 0) return after;
  const missing = lost.map((id) => before.indexOf(id)).sort((a, b) => a - b);
  const indices = new Int32Array(after.size + missing.length);
  let [size, next] = [0, 0];
  for (let i = 0; i < after.size; i++) {
    const index = before.indexOf(after.ids[i]);
    while (next < missing.length && missing[next] < index) indices[size++] = missing[next++];
    indices[size++] = index;
  }
  indices.set(missing.slice(next), size);
  return before.keepIndices(indices);
}
