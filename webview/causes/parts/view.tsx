import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import { CAPTIONS, NUMBERING } from '../../../src/causes/captions';
import { rankedParts } from '../../../src/causes/leaders';
import type { Attribution } from '../../../src/causes/types';
import type { Token } from '../../../src/formats/trace';
import { withSign } from '../../../src/causes/figures';
import { parseSite } from '../../../src/trace/edits';
import { Button } from '../../controls/toolkit';
import { nameOf } from '../../lens/token-words';
import { attributeAnswer, explainedPosition, explainedToken } from '../../state/causes';
import { cursor, run } from '../../state/focus';
import { isModelLoaded } from '../../state/inspection';
import { busy } from '../../state/store';
import { AnswerNotices, AnswerProgress, ViewFrame, Working } from '../frame';
import { RivalPicker } from '../rival-picker';
import { askAttribution, rival, useAutomaticAttribution } from './asking';
import { ChosenPart } from './chosen-part';
import { ExpertScores } from './experts';
import { HeadKey, headOverlay } from './head-tints';
import { PartsMap } from './map';
import { Sublayers } from './sublayers';
import { LeadingParts, PartSums } from './tables';

/** A map of so many fits into half a narrow panel. */
const FEW_HEADS = 16;

/** An MLP, or a layer without heads. A chosen head is in the host's question instead. */
const chosenWhole = signal<{ run: string; position: number; site: string } | null>(null);

function choosePart(site: string): void {
  const isHead = parseSite(site).head !== undefined;
  chosenWhole.value = isHead ? null : { run: run.value!.id, position: explainedPosition.value!, site };
  if (isHead) askAttribution({ head: site });
}

/** Until the user chooses, the part that most favours the token. */
function chosenSiteOf(result: Attribution): string {
  const whole = chosenWhole.value;
  const wanted =
    whole?.run === run.value!.id && whole.position === result.position
      ? whole.site
      : attributeAnswer.value?.question.head;
  const parts = rankedParts(result);
  return (parts.find(({ site }) => site === wanted) ?? parts[0]).site;
}

function Question({ token }: { token: Token }): VNode {
  const isDue = useAutomaticAttribution();
  const answer = attributeAnswer.value;
  const canAsk = answer ? ['failed', 'stopped'].includes(answer.status) : !isDue;
  return (
    <div class="row question">
      <h2 class="token-name code clipped">{nameOf(token)}</h2>
      <RivalPicker
        key={`${run.value!.id} ${explainedPosition.value}`}
        token={token}
        rival={rival.value}
        offersMean
        onChange={(against) => askAttribution({ against })}
      />
      {answer?.result && (
        <span>
          <span class="hint">Logit difference</span>{' '}
          <strong class="figure" data-figure="difference">
            {withSign(answer.result.difference)}
          </strong>
        </span>
      )}
      {canAsk && (
        <Button primary disabled={busy.value} onClick={() => askAttribution()}>
          Attribute
        </Button>
      )}
      {canAsk && !isModelLoaded.value && <span class="hint">This loads the model.</span>}
      {isDue && <Working>Measuring…</Working>}
      <AnswerProgress answer={answer} />
    </div>
  );
}

export function PartsView(): VNode {
  const [token, result] = [explainedToken.value, attributeAnswer.value?.result];
  const site = result && chosenSiteOf(result);
  // The last head's tints stay until the next head's have come, so that the page does not jump.
  const { question, status } = attributeAnswer.value ?? {};
  const isComing = status === 'running' && question?.head === site;
  const reading = isComing || result?.head?.site === site ? result?.head : undefined;
  const prompt =
    cursor.value === 0
      ? 'Nothing predicts the first token. Select a later one.'
      : 'Select a token in the text.';
  return (
    <ViewFrame
      overlay={reading && headOverlay(reading)}
      textKey={reading ? <HeadKey reading={reading} /> : token ? `Position ${cursor.value}` : prompt}
    >
      {token ? (
        <Question token={token} />
      ) : (
        <h2 class="question">Select a token to see which heads and MLPs wrote it</h2>
      )}
      <p class="hint">{CAPTIONS.parts}</p>
      <AnswerNotices answer={attributeAnswer.value} />
      {result && site && (
        <>
          <div class={result.heads.every(({ length }) => length <= FEW_HEADS) ? 'parts few-heads' : 'parts'}>
            <ChosenPart result={result} site={site} reading={reading} />
            <div class="parts-map">
              <PartsMap result={result} site={site} onChoose={choosePart} />
              <p class="hint">{NUMBERING}</p>
            </div>
            <div>
              <LeadingParts result={result} site={site} onChoose={choosePart} />
              <PartSums result={result} />
            </div>
          </div>
          {result.experts && <ExpertScores result={result} site={site} onChoose={choosePart} />}
          <Sublayers result={result} />
        </>
      )}
    </ViewFrame>
  );
}
