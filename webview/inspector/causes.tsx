import type { VNode } from 'preact';
import { NUMBERING } from '../../src/causes/captions';
import { leaderName, leadingSources, rankedParts } from '../../src/causes/leaders';
import { visibleLine, visibleToken } from '../../src/report/visible';
import { CAUSES_VIEWS } from '../causes/view-names';
import { attributeAnswer, sourcesAnswer } from '../state/causes';
import { moveFocus } from '../state/focus';

const LEADERS = 2;

/** The way from the Lens to the Causes tab, with what is known there about the selection. */
export function CausesSummary(): VNode {
  const attribution = attributeAnswer.value?.result;
  const parts = attribution ? rankedParts(attribution).filter(({ value }) => value > 0) : [];
  const sources = sourcesAnswer.value?.result?.sources ?? [];
  const quoted = leadingSources(sources)
    .slice(0, LEADERS)
    .map((index) => `“${visibleLine(sources[index].text.trim())}”`)
    .join(', ');
  return (
    <div class="causes-summary" data-part="causes">
      {parts.length > 0 && (
        <p title={NUMBERING}>
          <span class="hint">Pushed by</span>{' '}
          {parts
            .slice(0, LEADERS)
            .map(({ site }) => leaderName(attribution!, site))
            .join(', ')}{' '}
          <span class="hint">
            against{' '}
            {attribution?.against ? <code>{visibleToken(attribution.against.label)}</code> : 'all tokens'};
            blocks count from 0
          </span>
        </p>
      )}
      {quoted && (
        <p class="clipped" title={quoted}>
          <span class="hint">Read from</span> {quoted}
        </p>
      )}
      <div class="row" role="group" aria-label="Causes">
        {CAUSES_VIEWS.map(({ value: causes, label }) => (
          <button key={causes} class="link small" onClick={() => moveFocus({ tab: 'causes', causes })}>
            {label}
          </button>
        ))}
      </div>
    </div>
  );
}
