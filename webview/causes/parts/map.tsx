import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Attribution } from '../../../src/causes/types';
import { range } from '../../../src/metrics/statistics';
import { largestSize, withSign } from '../../../src/causes/figures';
import { signedTintAt } from '../../../src/panel/colouring';
import { parseSite, siteName } from '../../../src/trace/edits';
import type { CellGrid, MapCell } from '../../charts/cell-layout';
import { CellMap } from '../../charts/cell-map';
import { SignedLegend } from '../../charts/legend';

export interface PartChoiceProps {
  result: Attribution;
  site: string;
  onChoose: (site: string) => void;
}

/** One MLP often outweighs every head, which a linear scale would then leave blank. */
function rootTintAt(fraction: number): string {
  return signedTintAt(Math.sign(fraction) * Math.sqrt(Math.abs(fraction)));
}

function siteAt({ heads, headless }: Attribution, block: number, index: number): string {
  if (index === heads[block].length) return `mlp.${block}`;
  return headless.includes(block) ? `attn.${block}` : `${block}.${index}`;
}

function gridOf(result: Attribution, largest: number): CellGrid {
  const { heads, mlps, headless } = result;
  const count = Math.max(...heads.map(({ length }) => length));
  const rows = heads.map((own, block) =>
    [...own, mlps[block]].map((value, index): MapCell => ({
      column: index === own.length ? count : index,
      columns: index === 0 && headless.includes(block) ? count : 1,
      colour: rootTintAt(value / largest),
      words: `${siteName(siteAt(result, block, index))}: ${withSign(value, 4)}`,
    })),
  );
  const columns = [...range(count).map((head) => ({ label: String(head) })), { label: 'MLP', isApart: true }];
  return { rows, columns, columnTitle: 'Head' };
}

export function PartsMap({ result, site, onChoose }: PartChoiceProps): VNode {
  const largest = largestSize([...result.heads.flat(), ...result.mlps]);
  const grid = useMemo(() => gridOf(result, largest), [result]);
  const { part, block, head = 0 } = parseSite(site);
  return (
    <CellMap
      title="Direct attribution"
      grid={grid}
      legend={
        <SignedLegend low={withSign(-largest)} high={`${withSign(largest)} (√ scale)`} tint={rootTintAt} />
      }
      chosen={[block, part === 'mlp' ? result.heads[block].length : head]}
      onChoose={([row, index]) => onChoose(siteAt(result, row, index))}
    />
  );
}
