import type { Run, Trace } from '../formats/trace';
import { GLOSSARY } from '../metrics/glossary';
import { compareLayers, LAYER_MEASURES } from '../metrics/layers';
import { tokensOf } from '../trace/runs';
import { visibleLine } from './visible';

/** Two readings of one text, a row for each layer, under a row of headings. */
export function layerTable(trace: Trace, a: Run, b: Run): string[][] {
  const compared = compareLayers(tokensOf(trace, a), tokensOf(trace, b));
  const isMixture = compared?.expertAgreement.some((share) => share !== null);
  const head = ['Layer', ...LAYER_MEASURES.map((name) => GLOSSARY[name].label), 'Same top token'];
  const sides = ['', ...LAYER_MEASURES.map(() => visibleLine(`${a.id} → ${b.id}`)), ''];
  const rows = (compared?.agreement ?? []).map((share, layer) => [
    String(layer + 1),
    ...LAYER_MEASURES.map((name) => compared![name].map((means) => means[layer].toFixed(3)).join(' → ')),
    percent(share),
    ...(isMixture ? [percent(compared!.expertAgreement[layer])] : []),
  ]);
  return isMixture ? [[...head, 'Same experts'], [...sides, ''], ...rows] : [head, sides, ...rows];
}

function percent(share: number | null): string {
  return share === null ? '' : `${(100 * share).toFixed(0)}%`;
}
