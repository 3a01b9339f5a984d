import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { CAPTIONS } from '../../../src/causes/captions';
import { isJump } from '../../../src/causes/leaders';
import type { ForkPlan, Forks } from '../../../src/causes/types';
import type { Span } from '../../../src/formats/trace';
import { changeWithInterval } from '../../../src/causes/figures';
import { signedTextTintAt } from '../../../src/panel/colouring';
import { forkAnswerName } from '../../../src/panel/fork-samples';
import { SignedLegend } from '../../charts/legend';
import type { TextOverlay } from '../../lens/text-line';
import { forksAnswer } from '../../state/causes';
import { AnswerNotices, Notes, ViewFrame } from '../frame';
import { SharesChart } from './chart';
import { ForkOptions, forkPlan } from './options';
import { PlannedPoints, PointTable } from './points';
import { PointSamples } from './samples';

/** The run's own token or sentence at a point. */
function spanAt({ at, points, reply }: ForkPlan, start: number): Span {
  const next = points.find(({ position }) => position > start)?.position ?? reply.end;
  return { start, end: at === 'tokens' ? start + 1 : next };
}

/** Only jumps are tinted, because the other changes may be chance. */
function tintsOf({ plan, points }: Forks): TextOverlay['tintOf'] {
  const jumps = points
    .filter(({ change }) => isJump(change))
    .map(({ position, change }) => ({ ...spanAt(plan, position), change: change! }));
  return (position) => {
    const { change } = jumps.find(({ start, end }) => start <= position && position < end) ?? {};
    return (
      change && { colour: signedTextTintAt(change.value), words: `change ${changeWithInterval(change)}` }
    );
  };
}

function TextKey({ result }: { result: Forks | undefined }): VNode {
  if (result?.points.some(({ change }) => isJump(change))) {
    return (
      <>
        <span class="clipped">Jumps in the share of “{forkAnswerName(result.answers[0])}”</span>
        <SignedLegend low="-100" high="+100 percentage points" tint={signedTextTintAt} />
      </>
    );
  }
  return <>To resample along a part of the text only, drag over it.</>;
}

export function ForksView(): VNode {
  const [position, choose] = useState<number | undefined>(undefined);
  const answer = forksAnswer.value;
  const result = answer?.result?.points.length ? answer.result : undefined;
  const point = result?.points.find((other) => other.position === position);
  const plan = answer?.status === 'running' ? answer.result?.plan : forkPlan.value.value;
  return (
    <ViewFrame
      overlay={result && { tintOf: tintsOf(result), marked: point && spanAt(result.plan, point.position) }}
      textKey={<TextKey result={result} />}
    >
      <ForkOptions />
      <p class="hint">{CAPTIONS.forks}</p>
      <AnswerNotices answer={answer} />
      <Notes notes={(result?.plan ?? plan)?.notes.filter((note) => !answer?.result?.notes.includes(note))} />
      {result ? (
        <>
          <div class="two-columns even">
            <SharesChart result={result} onChoose={choose} />
            <PointTable result={result} chosen={point} onChoose={choose} />
          </div>
          {point && <PointSamples result={result} point={point} />}
        </>
      ) : (
        plan && <PlannedPoints plan={plan} />
      )}
    </ViewFrame>
  );
}
