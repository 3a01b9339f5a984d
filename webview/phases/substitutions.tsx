import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SubstitutionPair } from '../../src/metrics/summary';
import { Notice, Table } from '../controls/layout';
import { showInLens } from '../state/focus';
import { labelOf } from '../state/store';

const AT_FIRST = 12;

function Pair({ run, pair }: { run: string; pair: SubstitutionPair }): VNode {
  const [shown, setShown] = useState(AT_FIRST);
  const { valley, final, positions } = pair;
  return (
    <tr>
      <td class="name code">{labelOf(valley)}</td>
      <td class="name code">{labelOf(final)}</td>
      <td>{positions.length}</td>
      <td class="name positions">
        {positions.slice(0, shown).map((position) => (
          <button
            key={position}
            class="link"
            aria-label={`Show position ${position} in Lens`}
            onClick={() => showInLens(run, position)}
          >
            {position}
          </button>
        ))}
        {positions.length > shown && (
          <button class="link" onClick={() => setShown(Infinity)}>
            and {positions.length - shown} more
          </button>
        )}
      </td>
    </tr>
  );
}

export function Substitutions({ run, pairs }: { run: string; pairs: readonly SubstitutionPair[] }): VNode {
  const [shown, setShown] = useState(AT_FIRST);
  if (pairs.length === 0) return <Notice>None: at every token, the valley and the final layer agree.</Notice>;
  return (
    <div class="substitutions">
      <Table label="Substitutions">
        <thead>
          <tr>
            <th class="name">Valley's token</th>
            <th class="name">Final layer's</th>
            <th>Times</th>
            <th class="name">Positions</th>
          </tr>
        </thead>
        <tbody>
          {pairs.slice(0, shown).map((pair) => (
            <Pair key={`${pair.valley} ${pair.final}`} run={run} pair={pair} />
          ))}
        </tbody>
      </Table>
      {pairs.length > shown && (
        <button class="link more" onClick={() => setShown(shown * 4)}>
          Show more of the {pairs.length} pairs
        </button>
      )}
    </div>
  );
}
