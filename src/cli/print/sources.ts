import { CAPTIONS } from '../../causes/captions';
import { withSign } from '../../causes/figures';
import type { Sources } from '../../causes/types';
import type { Token } from '../../formats/trace';
import { formatFigure } from '../../metrics/glossary';
import { textOf } from '../../trace/runs';
import { caption, dotted, excerpt, facts, table } from './layout';

const SOURCES_SHOWN = 15;

export function sourcesText(result: Sources, tokens: readonly Token[]): string {
  const { sources, span, level, logprob, withoutTop, masks, exhaustive, spearman } = result;
  const chance = (value: number): string => formatFigure('probability', Math.exp(value));
  const ranked = sources.toSorted((a, b) => b.score - a.score);
  const list = table([
    ['At', 'Score', 'Probability without it', 'Source'],
    ...ranked
      .slice(0, SOURCES_SHOWN)
      .map(({ start, end, score, drop, text }) => [
        `${start}:${end}`,
        withSign(score),
        drop === undefined ? '' : chance(logprob - drop),
        excerpt(text),
      ]),
  ]);
  const fit =
    spearman === null ? '' : `; Spearman ${spearman.toFixed(2)} on ${exhaustive ? 'those' : 'fresh ones'}`;
  return `${caption(CAPTIONS.sources)}${list}\n${facts([
    ['Span', `${span.start}:${span.end} ${excerpt(textOf(tokens.slice(span.start, span.end)))}`],
    [
      'Probability',
      dotted([
        `${chance(logprob)} with the whole context`,
        ...withoutTop.map(({ removed, logprob }) => `${chance(logprob)} without the top ${removed.length}`),
      ]),
    ],
    [
      'Fit',
      `${sources.length} ${level}, on ${exhaustive ? `all ${masks}` : `${masks} random`} subsets${fit}`,
    ],
    [
      'Left out',
      ranked.length > SOURCES_SHOWN
        ? `${ranked.length - SOURCES_SHOWN} with lower scores; --json has them`
        : '',
    ],
  ])}`;
}
