// The hover's lines about why a token was written. Every word of the user's or the model's is escaped.
import { CAPTIONS, NUMBERING } from '../../causes/captions';
import { leaderName, rankedParts } from '../../causes/leaders';
import type { Attribution, ContextSource, Sources } from '../../causes/types';
import { shortened } from '../../common/shorten';
import type { Edit } from '../../formats/edits';
import type { Token } from '../../formats/trace';
import { formatWithUnit } from '../../metrics/glossary';
import { withSign } from '../../causes/figures';
import { escapeMarkdown } from '../../report/escape';
import { visibleToken } from '../../report/visible';
import { editsLabel, siteName } from '../../trace/edits';
import { isReply } from '../../trace/roles';
import { textOf } from '../../trace/runs';
import { writeLink, type HoveredPlace } from './hover-link';

const LEADERS = 2;
const QUOTED_CHARACTERS = 40;

export function whyLine(place: HoveredPlace, token: Token, edits: readonly Edit[] = []): string {
  const entries = [
    writeLink('parts', { ...place, action: 'parts' }, 'Which heads and MLPs caused this token?'),
    writeLink('words', { ...place, action: 'words' }, 'Which words of the context caused this?'),
    isReply(token) &&
      writeLink('where decided', { ...place, action: 'forks' }, 'Where was the answer decided?'),
    edits.length > 0 && `measured with **${escapeMarkdown(editsLabel(edits))}**`,
  ];
  return `Why? ${entries.filter(Boolean).join(' · ')}`;
}

/** It offers to switch off the leading head, which is a smaller change than a whole MLP. */
export function partsLine(place: HoveredPlace, attribution: Attribution): string {
  const pushing = rankedParts(attribution).filter(({ value }) => value > 0);
  const leaders = pushing.slice(0, LEADERS);
  if (leaders.length === 0) return '';
  const { site } = leaders.find((part) => !part.site.startsWith('mlp')) ?? leaders[0];
  const { against } = attribution;
  const subject = against ? `Against **${escapeMarkdown(visibleToken(against.label))}**, pushed` : 'Pushed';
  const switchOff = writeLink(
    `Switch off ${siteName(site).replace('head ', '')}`,
    { ...place, action: 'ablate', site },
    `Zero ${siteName(site)}, and write on from here under the same noise. ${NUMBERING}`,
  );
  return `${subject} by ${leaders.map((part) => leaderName(attribution, part.site)).join(', ')} · ${switchOff}`;
}

/** For a token inside one of the sources. `tokens` is the run's whole text. */
export function sourceText(
  { span }: Sources,
  { score, drop }: ContextSource,
  tokens: readonly Token[],
): string {
  const quoted = shortened(textOf(tokens.slice(span.start, span.end)).trim(), QUOTED_CHARACTERS);
  const lines = [`Source of “${escapeMarkdown(quoted)}” · score **${withSign(score)}**`];
  if (drop !== undefined) {
    const amount = formatWithUnit('logprob', Math.abs(drop));
    lines.push(`Without it, the log-probability ${drop < 0 ? 'rises' : 'falls'} by **${amount}**`);
  }
  return `${lines.join('  \n')}\n\n${CAPTIONS.sources}`;
}
