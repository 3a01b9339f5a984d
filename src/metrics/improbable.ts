/** The probabilities at or below which a token of given text is marked, each more strongly than the last. */
export const IMPROBABLE_EDGES: readonly number[] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6];
