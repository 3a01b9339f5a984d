import type { Run, Token } from '../formats/trace';

/** True for a token that was made without the lens, or whose turn has not come. Nothing predicts position 0. */
export function lacksLayers(token: Token, position: number): boolean {
  return position > 0 && token.layers === undefined;
}

/** The positions of the run's own tokens that lack their layers. */
export function positionsWithoutLayers({ start, tokens }: Run): number[] {
  return tokens.flatMap((token, index) => (lacksLayers(token, start + index) ? [start + index] : []));
}
