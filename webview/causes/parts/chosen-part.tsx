import type { VNode } from 'preact';
import { CAPTIONS } from '../../../src/causes/captions';
import { rankedParts } from '../../../src/causes/leaders';
import type { Attribution, HeadReading } from '../../../src/causes/types';
import { withSign } from '../../../src/causes/figures';
import { editsBeyond, parseSite, siteName, withEditsAdded } from '../../../src/trace/edits';
import { Button } from '../../controls/toolkit';
import { attributeAnswer } from '../../state/causes';
import { run } from '../../state/focus';
import { busy } from '../../state/store';
import { decodeAgain } from '../decode-again';
import { askAttribution } from './asking';
import { LeadingExperts } from './experts';
import { LeadingTokens } from './head-tints';

interface ChosenPartProps {
  result: Attribution;
  site: string;
  reading: HeadReading | undefined;
}

export function ChosenPart({ result, site, reading }: ChosenPartProps): VNode {
  const { value } = rankedParts(result).find((other) => other.site === site)!;
  const { part, block, head } = parseSite(site);
  const isHead = head !== undefined;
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
      {part === 'mlp' && <LeadingExperts result={result} block={block} />}
      {reading && (
        <>
          <div class={reading.site === site ? undefined : 'outdated'}>
            <LeadingTokens reading={reading} />
          </div>
          <p class="hint">{CAPTIONS.head}</p>
        </>
      )}
    </div>
  );
}
