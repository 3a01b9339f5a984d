import type { ComponentChildren, VNode } from 'preact';
import type { Token } from '../../src/formats/trace';
import { valleySign } from '../../src/metrics/glossary';
import { range } from '../../src/metrics/statistics';

/** One row for each layer, the final one first. */
export function layerRows(
  { layers, valley, substitution }: Token,
  cells: (index: number) => ComponentChildren,
): VNode[] {
  return range(layers!.entropy.length)
    .reverse()
    .map((index) => (
      <tr key={index}>
        <th scope="row">{`${index + 1 === valley ? `${valleySign(!!substitution)} ` : ''}${index + 1}`}</th>
        {cells(index)}
      </tr>
    ));
}
