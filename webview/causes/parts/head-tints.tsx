// One head's attention or contributions, on the text.
import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import type { HeadReading } from '../../../src/causes/types';
import { sum } from '../../../src/metrics/statistics';
import { largestSize, wholePercent, withSign } from '../../../src/causes/figures';
import { signedTextTintAt } from '../../../src/panel/colouring';
import { siteName } from '../../../src/trace/edits';
import { Legend, SignedLegend } from '../../charts/legend';
import { theme, tintAt } from '../../charts/theme';
import { Labelled } from '../../controls/fields';
import { Dropdown, type Choice } from '../../controls/toolkit';
import type { TextOverlay } from '../../lens/text-line';
import { nameOf } from '../../lens/token-words';
import { tokens } from '../../state/focus';
import { isFolded } from '../../state/shown';

type Measure = 'attention' | 'contributions';

const MEASURES: Choice<Measure>[] = [
  { value: 'contributions', label: 'Contribution' },
  { value: 'attention', label: 'Attention' },
];

const headMeasure = signal<Measure>('contributions');

function isFoldedAt(position: number): boolean {
  return position < tokens.value.length && isFolded(tokens.value[position]);
}

/** Of the tokens in sight, because most attention often goes to the template's first token. */
function largestShown(reading: HeadReading): number {
  return largestSize(reading[headMeasure.value].filter((_, position) => !isFoldedAt(position)));
}

export function headOverlay(reading: HeadReading): TextOverlay {
  const { attention, contributions } = reading;
  const largest = largestShown(reading);
  const [measure, colours] = [headMeasure.value, theme.value];
  return {
    tintOf(position) {
      if (position >= attention.length) return undefined;
      const fraction = reading[measure][position] / largest;
      return {
        colour: measure === 'attention' ? tintAt(colours, fraction) : signedTextTintAt(fraction),
        words: `attention ${attention[position].toFixed(3)} · contribution ${withSign(contributions[position], 3)}`,
      };
    },
  };
}

export function HeadKey({ reading }: { reading: HeadReading }): VNode {
  const largest = largestShown(reading);
  const isAttention = headMeasure.value === 'attention';
  return (
    <>
      <Labelled text={`Colour by ${siteName(reading.site)}'s`}>
        <Dropdown
          label="Colour the text by"
          value={headMeasure.value}
          choices={MEASURES}
          onChange={(measure) => (headMeasure.value = measure)}
        />
      </Labelled>
      {isAttention ? (
        <Legend low="0" high={wholePercent(largest)} smooth />
      ) : (
        <SignedLegend low={withSign(-largest)} high={withSign(largest)} tint={signedTextTintAt} />
      )}
    </>
  );
}

const LEADING_TOKENS = 3;

/** The tints in words, because the tokens may be folded or scrolled away. */
export function LeadingTokens({ reading }: { reading: HeadReading }): VNode {
  const values = reading[headMeasure.value];
  const isAttention = headMeasure.value === 'attention';
  const format = isAttention ? wholePercent : withSign;
  const positions = [...values.keys()].filter((position) => position < tokens.value.length);
  const folded = positions.filter(isFoldedAt).map((position) => values[position]);
  const leading = positions
    .sort((a, b) => Math.abs(values[b]) - Math.abs(values[a]))
    .slice(0, LEADING_TOKENS);
  return (
    <p class="row" data-part="read-from">
      <span class="hint">{isAttention ? 'Attends to' : 'Reads from'}</span>
      {leading.map((position) => (
        <span key={position} class="figure">
          “<code>{nameOf(tokens.value[position])}</code>” <span class="hint">at {position}:</span>{' '}
          {format(values[position])}
        </span>
      ))}
      {folded.length > 0 && (
        <span class="hint" data-part="folded">
          {format(sum(folded))} {isAttention ? 'falls on' : 'comes from'} the folded template
        </span>
      )}
    </p>
  );
}
