import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Run, Trace } from '../../src/formats/trace';
import type { TopTokenComparison } from '../../src/metrics/divergence';
import {
  changedTokenPieces,
  changeTable,
  PARTING_LAYER,
  topTokenFindings,
} from '../../src/report/top-tokens';
import { visibleLine } from '../../src/report/visible';
import { tokensOf } from '../../src/trace/runs';
import { Figure } from '../charts/figure';
import { layerAxis, pointsFrom, type Plot } from '../charts/plot';
import { Table } from '../controls/layout';
import { showInLens } from '../state/focus';
import { MarkedText } from './marked-text';

const ROWS_AT_FIRST = 8;
const HEIGHT = 180;

interface Props {
  trace: Trace;
  a: Run;
  b: Run;
  compared: TopTokenComparison;
}

function ChangeList({ trace, a, b, compared }: Props): VNode {
  const [showsAll, setShowsAll] = useState(false);
  const [head, ...rows] = useMemo(() => changeTable(trace, a, b, compared), [compared]);
  return (
    <div class="card">
      <Table label="Changed top tokens">
        <thead>
          <tr>
            {head.map((heading, column) => (
              <th key={column} scope="col" title={column === head.length - 1 ? PARTING_LAYER : undefined}>
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.slice(0, showsAll ? undefined : ROWS_AT_FIRST).map(([position, token, from, to, layer]) => (
            <tr key={position}>
              <td>{position}</td>
              <td>
                <button
                  class="link code"
                  aria-label={`Inspect ${token} at position ${position}`}
                  onClick={() => showInLens(b.id, Number(position))}
                >
                  {token}
                </button>
              </td>
              <td class="code">{from}</td>
              <td class="code">{to}</td>
              <td>{layer}</td>
            </tr>
          ))}
        </tbody>
      </Table>
      {rows.length > ROWS_AT_FIRST && (
        <button class="link small" aria-expanded={showsAll} onClick={() => setShowsAll(!showsAll)}>
          {showsAll ? 'Show fewer' : `Show all ${rows.length}`}
        </button>
      )}
    </div>
  );
}

/** Which top tokens a second reading of one text changed, and from which layer. */
export function TopTokens(props: Props): VNode {
  const { trace, a, b, compared } = props;
  const pieces = useMemo(() => changedTokenPieces(tokensOf(trace, b), compared), [compared]);
  const plot = useMemo(
    (): Plot | null =>
      compared.byLayer && {
        x: layerAxis(trace.model.layers),
        y: { title: 'Changed tokens', min: 0, integer: true },
        series: [{ label: 'Tokens', kind: 'bars', points: pointsFrom(compared.byLayer) }],
      },
    [compared],
  );
  return (
    <div class="pair top-tokens" data-part="top-tokens">
      <p class="finding">{visibleLine(topTokenFindings(trace, a, b, compared).join(' '))}</p>
      {compared.changes.length > 0 && (
        <>
          <div class="card">
            <p class="hint">
              The top token changed for the place of each marked token. Click one to inspect it.
            </p>
            <MarkedText pieces={pieces} onPick={(position) => showInLens(b.id, position)} />
          </div>
          <div class="cards">
            <ChangeList {...props} />
            {plot && (
              <div class="figures">
                <Figure title="Where they part" summary={PARTING_LAYER} plot={plot} height={HEIGHT} />
              </div>
            )}
          </div>
        </>
      )}
    </div>
  );
}
