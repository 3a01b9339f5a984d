import type { VNode } from 'preact';
import { CAPTIONS } from '../../../src/causes/captions';
import { rankedParts } from '../../../src/causes/leaders';
import type { Attribution, HeadReading } from '../../../src/causes/types';
import { wholePercent, withSign } from '../../../src/panel/cause-figures';
import { editsBeyond, parseSite, siteName, withEditsAdded } from '../../../src/trace/edits';
import { Button } from '../../controls/toolkit';
import { nameOf } from '../../lens/token-words';
import { attributeAnswer } from '../../state/causes';
import { run, tokens } from '../../state/focus';
import { busy } from '../../state/store';
import { decodeAgain } from '../decode-again';
import { askAttribution } from './asking';
import { headMeasure } from './head-tints';

const LEADING_TOKENS = 3;

/** In words too, as the tokens may be folded or scrolled away. */
function LeadingTokens({ reading }: { reading: HeadReading }): VNode {
  const values = reading[headMeasure.value];
  const isAttention = headMeasure.value === 'attention';
  const leading = [...values.keys()]
    .filter((position) => position < tokens.value.length)
    .sort((a, b) => Math.abs(values[b]) - Math.abs(values[a]))
    .slice(0, LEADING_TOKENS);
  return (
    <p class="row" data-part="read-from">
      <span class="hint">{isAttention ? 'Attends to' : 'Reads from'}</span>
      {leading.map((position) => (
        <span key={position} class="figure" title={`Position ${position}`}>
          “<code>{nameOf(tokens.value[position])}</code>”{' '}
          {isAttention ? wholePercent(values[position]) : withSign(values[position])}
        </span>
      ))}
    </p>
  );
}

interface ChosenPartProps {
  result: Attribution;
  site: string;
  reading: HeadReading | undefined;
}

export function ChosenPart({ result, site, reading }: ChosenPartProps): VNode {
  const { value } = rankedParts(result).find((part) => part.site === site)!;
  const isHead = parseSite(site).head !== undefined;
  const ablation = [{ kind: 'ablate' as const, site }];
  const isOff = editsBeyond(ablation, run.value!.edits).length === 0;
  const isMeasuring = attributeAnswer.value?.status === 'running';
  return (
    <div class="card chosen-part" data-part="chosen-part">
      <div class="row">
        <h3 class="figure">
          {siteName(site)}: {withSign(value)}
        </h3>
        <span class="spacer" />
        {isHead && !reading && (
          <button class="link small" disabled={isMeasuring} onClick={() => askAttribution({ head: site })}>
            Show where it attended
          </button>
        )}
        <Button
          disabled={busy.value || isOff}
          title={
            isOff
              ? 'It is zeroed in this run already'
              : 'Zero it at every position, and decode again from this token under the same noise'
          }
          onClick={() => decodeAgain(result.position, [withEditsAdded(run.value!.edits, ablation)])}
        >
          Switch off {isHead ? site : siteName(site)}
        </Button>
      </div>
      {reading && (
        <>
          <LeadingTokens reading={reading} />
          <p class="hint">{CAPTIONS.head}</p>
        </>
      )}
    </div>
  );
}
