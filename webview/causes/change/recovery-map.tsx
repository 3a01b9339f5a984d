import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Patching } from '../../../src/causes/types';
import { withSign } from '../../../src/causes/figures';
import { signedTintAt } from '../../../src/panel/colouring';
import { visibleToken } from '../../../src/report/visible';
import type { CellGrid } from '../../charts/cell-layout';
import { CellMap } from '../../charts/cell-map';
import { SignedLegend } from '../../charts/legend';

/** From position `first` on. */
function gridOf({ recovery, clean, corrupt }: Patching, first: number): CellGrid {
  const columns = clean.tokens.slice(first).map((own, column) => {
    const other = corrupt.tokens[first + column];
    const label = own === other ? visibleToken(own) : `${visibleToken(own)}→${visibleToken(other)}`;
    return { label, isStressed: own !== other };
  });
  const rows = recovery.map((values, block) =>
    values.slice(first).map((value, column) => ({
      column,
      colour: signedTintAt(value),
      words: `block ${block}, position ${first + column} (${columns[column].label}): ${withSign(value, 3)}`,
    })),
  );
  return { rows, columns, columnTitle: 'Token', hasTokenLabels: true };
}

export function RecoveryMap({ result }: { result: Patching }): VNode {
  const { clean, corrupt, target, against } = result;
  // The two prompts have the same states until their first difference.
  const first = Math.max(
    0,
    clean.tokens.findIndex((own, position) => own !== corrupt.tokens[position]),
  );
  const grid = useMemo(() => gridOf(result, first), [result]);
  return (
    <>
      <p class="finding" data-part="patched">
        The logit of “<code>{visibleToken(target.label)}</code>” minus that of “
        <code>{visibleToken(against.label)}</code>” is {withSign(clean.difference)} after the clean prompt,
        and {withSign(corrupt.difference)} after the corrupt one.
      </p>
      <CellMap
        title="Recovery by each block's input"
        grid={grid}
        legend={<SignedLegend low="≤ -1" high="≥ 1 (the clean result)" tint={signedTintAt} />}
        chosen={[0, 0]}
      />
      {first > 0 && (
        <p class="hint">
          The map begins at the first changed token, position {first}. Before it there is nothing to recover.
        </p>
      )}
    </>
  );
}
