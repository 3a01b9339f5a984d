import { range } from '../metrics/statistics';

/** In pixels, with y growing downwards. */
interface Box {
  left: number;
  right: number;
  top: number;
  bottom: number;
}

export interface LabelPlace {
  /** The label's left end and its middle line. */
  x: number;
  y: number;
  /** Where a line from the dot should end, if the label is not beside it. */
  leader?: { x: number; y: number };
}

const LINE = 14;
const GAP = 8;
/** Lines up or down from a dot, nearest first. */
const SHIFTS = range(25).map((step) => Math.ceil(step / 2) * (step % 2 ? -1 : 1));

/** For each dot, the nearest place for a label of that width that covers no dot and no other label. */
export function placeLabels(
  dots: readonly { x: number; y: number; width: number }[],
  area: Box,
): LabelPlace[] {
  const taken: Box[] = dots.map(({ x, y }) => ({ left: x - 5, right: x + 5, top: y - 5, bottom: y + 5 }));
  const isFree = (box: Box): boolean =>
    box.left >= area.left &&
    box.right <= area.right &&
    box.top >= area.top - LINE / 2 &&
    box.bottom <= area.bottom &&
    taken.every(
      ({ left, right, top, bottom }) =>
        box.right <= left || box.left >= right || box.bottom <= top || box.top >= bottom,
    );

  return dots.map(({ x, y, width }) => {
    const options = SHIFTS.flatMap((shift) =>
      [1, -1].map((side) => {
        const near = x + side * (shift === 0 ? GAP : 2 * GAP);
        const [left, middle] = [side > 0 ? near : near - width, y + shift * LINE];
        const box = { left, right: left + width, top: middle - LINE / 2, bottom: middle + LINE / 2 };
        return {
          box,
          place: { x: left, y: middle, ...(shift !== 0 && { leader: { x: near - 2 * side, y: middle } }) },
        };
      }),
    );
    const { box, place } = options.find(({ box }) => isFree(box)) ?? options[0];
    taken.push(box);
    return place;
  });
}
