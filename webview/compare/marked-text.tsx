import type { VNode } from 'preact';
import type { DiffPiece } from '../../src/report/comparison-pieces';
import { visible } from '../../src/report/visible';

interface MarkedTextProps {
  pieces: readonly DiffPiece[];
  /** The baseline's marks have another colour than those of the branches set against it. */
  isBaseline?: boolean;
  /** For a click on a mark that has a position. The keyboard needs another way there. */
  onPick?: (position: number) => void;
}

export function MarkedText({ pieces, isBaseline, onPick }: MarkedTextProps): VNode {
  return (
    <p class={isBaseline ? 'branch-text baseline' : 'branch-text'} tabIndex={0}>
      {pieces.map(({ kind, text, position }, at) =>
        kind === 'changed' ? (
          <mark key={at} onClick={position === undefined ? undefined : () => onPick?.(position)}>
            {visible(text)}
          </mark>
        ) : (
          <span key={at} class={kind === 'role' ? 'speaker' : kind}>
            {visible(text)}
          </span>
        ),
      )}
    </p>
  );
}
