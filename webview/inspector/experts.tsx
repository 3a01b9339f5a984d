// The experts that each layer chose for the inspected token.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { EXPERT_NUMBERING } from '../../src/causes/captions';
import type { Token } from '../../src/formats/trace';
import {
  chosenExperts,
  expertName,
  formatExpertWeight,
  lastRoutedBlock,
  ROUTING_REMARK,
} from '../../src/trace/routing';
import { theme, tintAt } from '../charts/theme';
import { markedExpert, markExpert, strongWeight } from '../state/experts';
import { layerRows } from './layer-rows';

/** Up to so many experts in a row, each has room for its weight beside it. */
const ROOMY = 4;

const STEPS: Record<string, [rows: number, columns: number] | undefined> = {
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  PageUp: [-10, 0],
  PageDown: [10, 0],
  Home: [0, -Infinity],
  End: [0, Infinity],
};

/** There are hundreds of buttons, so they are one stop for Tab, and the arrows move among them. */
function moveAmongButtons(event: KeyboardEvent): void {
  const step = STEPS[event.key];
  if (!step || event.altKey || event.ctrlKey || event.metaKey) return;
  const rows = [...(event.currentTarget as HTMLElement).querySelectorAll('tr:has(button)')].map((row) => [
    ...row.querySelectorAll('button'),
  ]);
  const button = event.target as HTMLButtonElement;
  const row = rows.findIndex((buttons) => buttons.includes(button));
  const nearest = <Item,>(items: Item[], at: number): Item =>
    items[Math.max(0, Math.min(items.length - 1, at))];
  nearest(nearest(rows, row + step[0]), rows[row].indexOf(button) + step[1]).focus();
  event.preventDefault();
  event.stopPropagation();
}

export function LayerExperts({ token }: { token: Token }): VNode {
  const rows = token.layers!.experts!;
  const most = Math.max(1, ...rows.map(({ length }) => length));
  const [focused, setFocused] = useState([-1, 0]);
  const [stopBlock, stopPlace] =
    focused[1] < rows[focused[0]]?.length ? focused : [lastRoutedBlock(token), 0];
  const cells = (block: number): VNode | VNode[] => {
    if (rows[block].length === 0)
      return (
        <td class="name hint" colSpan={most}>
          dense MLP
        </td>
      );
    return chosenExperts(token, block).map(({ expert, weight }, place) => {
      const isMarked = markedExpert.value?.block === block && markedExpert.value.expert === expert;
      const [name, figure] = [expertName({ block, expert }), formatExpertWeight(weight)];
      return (
        <td key={place}>
          <button
            style={{ background: tintAt(theme.value, weight / strongWeight.value) }}
            aria-label={`${name}: ${figure}`}
            aria-pressed={isMarked}
            title={`${name}, weight ${figure}. Click to mark the tokens that it was chosen for.`}
            tabIndex={block === stopBlock && place === stopPlace ? 0 : -1}
            onFocus={() => setFocused([block, place])}
            onClick={() => markExpert(isMarked ? undefined : { block, expert })}
          >
            <strong>{expert}</strong> <span>{figure}</span>
          </button>
        </td>
      );
    });
  };
  return (
    <>
      <p class="hint">{ROUTING_REMARK} Select one to see where else it was chosen.</p>
      <table
        class={most > ROOMY ? 'layer-experts crowded' : 'layer-experts'}
        aria-label="Experts by layer"
        onKeyDown={moveAmongButtons}
      >
        <thead>
          <tr>
            <th>Layer</th>
            <th class="name" colSpan={most}>
              Its experts in the router's order, each with its weight
            </th>
          </tr>
        </thead>
        <tbody>{layerRows(token, cells)}</tbody>
      </table>
      <p class="hint">{EXPERT_NUMBERING}</p>
    </>
  );
}
