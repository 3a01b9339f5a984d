import type { Token, Trace } from '../../formats/trace';
import { EXPERT_NUMBERING } from '../../causes/captions';
import { formatFigure, GLOSSARY } from '../../metrics/glossary';
import { LAYER_MEASURES } from '../../metrics/layers';
import { visibleToken } from '../../report/visible';
import { chosenExperts, hasExperts, listExperts, ROUTING_REMARK } from '../../trace/routing';
import { tokenLabel } from '../../trace/runs';
import { caption, table } from './layout';

/** One measured token, with a row for each layer. */
export function tokenLayersText(trace: Trace, token: Token, position: number): string {
  const layers = token.layers!;
  const isMixture = hasExperts(token);
  const label = (id?: number): string => (id === undefined ? '' : visibleToken(tokenLabel(trace, id)));
  const head = ['Layer', ...LAYER_MEASURES.map((name) => GLOSSARY[name].label), 'Top'];
  const rows = layers.entropy.map((_, block) => [
    String(block + 1),
    ...LAYER_MEASURES.map((name) => formatFigure(name, layers[name][block])),
    label(layers.topIds?.[block][0]),
    ...(isMixture ? [String(block), listExperts(chosenExperts(token, block)) || 'dense MLP'] : []),
  ]);
  const subject = `${label(token.id)} at position ${position}, layer by layer.`;
  return (
    caption(isMixture ? `${subject} ${ROUTING_REMARK} ${EXPERT_NUMBERING}` : subject) +
    table([isMixture ? [...head, 'Block', 'Experts (weights)'] : head, ...rows])
  );
}
