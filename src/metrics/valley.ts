// Zhang et al. 2026, "Deeper is Not Always Better". Index 0 of every list is layer 1.

/** How many layers, the final one included, the search for the valley may reach. */
export const VALLEY_WINDOW = 10;

/** The layer reached by stepping down from the last while the entropy strictly falls. */
export function valleyLayer(entropies: readonly number[], window = VALLEY_WINDOW): number {
  const lowest = Math.max(1, entropies.length - window + 1);
  let layer = entropies.length;
  while (layer > lowest && entropies[layer - 2] < entropies[layer - 1]) layer--;
  return layer;
}

/** Whether the final layer raised the entropy. */
export function isPerturbed(entropies: readonly number[]): boolean {
  return valleyLayer(entropies, 2) < entropies.length;
}

/** The first layer from which the top token stays the final one. */
export function commitLayer(topIds: readonly number[]): number {
  return topIds.findLastIndex((id) => id !== topIds.at(-1)) + 2;
}
