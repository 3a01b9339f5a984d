// Where one expert was chosen, on the text.
import type { VNode } from 'preact';
import { EXPERT_NUMBERING } from '../../src/causes/captions';
import {
  expertName,
  expertUse,
  expertWeight,
  formatExpertWeight,
  ROUTING_REMARK,
  type ExpertPlace,
} from '../../src/trace/routing';
import { Legend } from '../charts/legend';
import { theme, tintAt } from '../charts/theme';
import { markExpert, strongWeight } from '../state/experts';
import { cursor, select, tokens } from '../state/focus';
import { shownPositions } from '../state/shown';
import type { TextOverlay } from './text-line';

export function expertOverlay(place: ExpertPlace): TextOverlay {
  const [text, colours, strong] = [tokens.value, theme.value, strongWeight.value];
  return {
    tintOf(position) {
      const weight = expertWeight(text[position], place);
      if (weight === undefined) return undefined;
      return {
        colour: tintAt(colours, weight / strong),
        words: `${expertName(place)} · weight ${formatExpertWeight(weight)}`,
        isUnderlined: true,
      };
    },
  };
}

export function ExpertKey({ place }: { place: ExpertPlace }): VNode {
  const chosenAt = shownPositions.value.filter((at) => expertWeight(tokens.value[at], place) !== undefined);
  const next = chosenAt.find((at) => at > (cursor.value ?? -1)) ?? chosenAt.at(0);
  const strong = strongWeight.value;
  return (
    <div class="key hint" data-part="marked-expert">
      <span class="row">
        <span role="status" title={`${ROUTING_REMARK} ${EXPERT_NUMBERING}`}>
          <strong>{expertName(place)}</strong>, in layer {place.block + 1}, was{' '}
          {expertUse(tokens.value, place)}
        </span>
        <Legend low="weight 0" high={strong < 1 ? `≥ ${formatExpertWeight(strong)}` : '1'} smooth />
      </span>
      <span class="row">
        <button class="link" disabled={next === undefined} onClick={() => select(next!)}>
          Next of its tokens
        </button>
        <button class="link" onClick={unmark}>
          Unmark
        </button>
      </span>
    </div>
  );
}

/** The button goes away, and the focus must not go with it. */
function unmark(): void {
  markExpert();
  document.querySelector<HTMLElement>('.sheet')?.focus({ preventScroll: true });
}
