import type { Run, Token } from '../formats/trace';

/** True for a token that was made without the lens, or whose turn has not come. Nothing predicts position 0. */
export function lacksLayers(token: Token, position: number): boolean {
  return position > 0 && token.layers === undefined;
}

/** The positions of the run's own tokens that lack their layers. */
export function positionsWithoutLayers({ start, tokens }: Run): number[] {
  return tokens.flatMap((token, index) => (lacksLayers(token, start + index) ? [start + index] : []));
}

/** A sentence for whoever reads figures over the tokens at these positions, if some of those lack their layers. */
export function missingLayersNote(text: readonly Token[], positions: readonly number[]): string | undefined {
  const predicted = positions.filter((position) => position > 0);
  const missing = predicted.filter((position) => lacksLayers(text[position], position)).length;
  if (missing === 0) return undefined;
  return missing === predicted.length
    ? 'The layers were not measured, so the figures that need them are missing.'
    : `The layers of ${missing} of ${predicted.length} tokens were not measured, so the figures that need them cover the other ${predicted.length - missing}.`;
}
