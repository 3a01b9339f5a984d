import type { Attribution } from '../../causes/types';
import type { Edit } from '../../formats/edits';
import type { Token, Trace } from '../../formats/trace';
import { formatFigure, formatWithUnit, valleySign } from '../../metrics/glossary';
import { explainDecision } from '../../panel/decision-words';
import { escapeMarkdown } from '../../report/escape';
import { visibleToken } from '../../report/visible';
import { isTemplate } from '../../trace/roles';
import { chosenExperts, lastRoutedBlock } from '../../trace/routing';
import { tokenLabel } from '../../trace/runs';
import { partsLine, whyLine } from './hover-causes';
import { writeLink, type HoveredPlace } from './hover-link';
import { sparkline } from './sparkline';

const ALTERNATIVES = 4;
const EXPERTS_NAMED = 3;

export interface Hovered {
  trace: Trace;
  token: Token;
  /** Of the run that wrote the token. */
  strategy: string | null;
  /** Those under which the token was measured. */
  edits?: Edit[];
  attribution?: Attribution;
  place: HoveredPlace;
  /** Whether the layers that it lacks are on their way. */
  isComing?: boolean;
  dark: boolean;
}

/** Markdown in which every word of the user's or the model's is escaped. */
export function hoverText(hovered: Hovered): string {
  const { trace, token, place, edits, attribution } = hovered;
  const name = `**${escapeMarkdown(visibleToken(trace.vocabulary[token.id] ?? token.text))}**`;
  const origin = `${kindOf(token)} token ${place.position}`;
  const inspect = writeLink('Show in panel', { ...place, action: 'inspect' });
  const links =
    place.position > 0
      ? `${writeLink('Re-decode from here', { ...place, action: 'redecode' })} · ${inspect}`
      : inspect;
  if (token.logprob === undefined) {
    const absence = hovered.isComing ? 'Its measurements are still to come.' : 'It has not been measured.';
    const reason = place.position === 0 ? 'Nothing predicts the first token.' : absence;
    return [`${name} · ${origin}`, reason, links].join('\n\n');
  }
  const figures = [
    `probability **${formatFigure('probability', Math.exp(token.logprob))}**`,
    `rank **${formatFigure('rank', token.rank)}**`,
    `entropy **${formatWithUnit('entropy', token.entropy ?? token.layers?.entropy.at(-1))}**`,
  ];
  // A hover scrolls beyond 250 pixels, and the links must stay in sight.
  const paragraphs = [
    [`${name} · ${figures.join(' · ')}`],
    [curve(hovered), layerFacts(hovered)],
    [alternatives(hovered), choice(hovered)],
    [attribution ? partsLine(place, attribution) : '', whyLine(place, token, edits), `${links} · ${origin}`],
  ];
  return paragraphs.map((lines) => lines.filter((line) => line !== '').join('  \n')).join('\n\n');
}

/** Such as "prompt", or in a chat "user" and "generated assistant". */
function kindOf(token: Token): string {
  const { origin, role } = token;
  if (role === undefined || (role === 'template' && !isTemplate(token))) return origin;
  return origin === 'prompt' ? role : `${origin} ${role}`;
}

function curve({ token, dark, place, isComing }: Hovered): string {
  const { layers } = token;
  if (!layers && isComing) return 'Its layers are still to come.';
  if (!layers)
    return `Its layers have not been measured. ${writeLink('Measure layers', { ...place, action: 'measure' })}`;
  const values = layers.entropy.map((value) => formatFigure('entropy', value)).join(', ');
  const image = Buffer.from(sparkline(layers.entropy, token, dark)).toString('base64');
  return `![Entropy by layer: ${values}](data:image/svg+xml;base64,${image})`;
}

function layerFacts({ trace, token }: Hovered): string {
  const { valley, perturbed, substitution } = token;
  if (valley === undefined) return '';
  const place = `${valleySign(!!substitution)} Valley at layer ${valley} of ${trace.model.layers}${perturbed ? ' · perturbed' : ''}${lastExperts(token)}`;
  if (!substitution) return place;
  const [early, final] = [substitution.valley, substitution.final].map((id) => labelOf(trace, id));
  return `${place}  \nSubstitution: **${early}** at the valley became **${final}**`;
}

/** It shares the valley's line, so that a mixture's hover is no taller. */
function lastExperts(token: Token): string {
  const block = lastRoutedBlock(token);
  if (block < 0) return '';
  const chosen = chosenExperts(token, block).map(({ expert }) => expert);
  const more = chosen.length > EXPERTS_NAMED + 1 ? ` and ${chosen.splice(EXPERTS_NAMED).length} more` : '';
  return ` · layer ${block + 1}'s experts: ${chosen.join(', ')}${more}`;
}

function alternatives({ trace, token, place }: Hovered): string {
  const { ids = [], logprobs = [] } = token.top ?? {};
  const entries = ids.slice(0, ALTERNATIVES).map((id, index) => {
    const label = labelOf(trace, id);
    const take = writeLink(
      label,
      { ...place, action: 'force', token: id },
      'Take this token instead, and write on',
    );
    return `${id === token.id ? `**${label}**` : take}&nbsp;${formatFigure('probability', Math.exp(logprobs[index]))}`;
  });
  return entries.length > 0 ? `Model: ${entries.join(' · ')}` : '';
}

function choice({ trace, token: { id, decision, origin }, strategy }: Hovered): string {
  if (!decision || origin !== 'generated') return '';
  const { sentence } = explainDecision(decision, id, strategy, (other) =>
    visibleToken(tokenLabel(trace, other)),
  );
  const layer = decision.layer === trace.model.layers ? '' : ` · read at layer ${decision.layer}`;
  // A sentence about a strategy of one stage may name it already.
  const spec =
    strategy === null || sentence.startsWith(`${strategy} `) ? '' : `**${escapeMarkdown(strategy)}** · `;
  return `Strategy: ${spec}${escapeMarkdown(sentence)}${layer}`;
}

function labelOf(trace: Trace, id: number): string {
  return escapeMarkdown(visibleToken(tokenLabel(trace, id)));
}
