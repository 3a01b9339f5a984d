import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { nearestRival } from '../../../src/causes/leaders';
import type { TokenChoice } from '../../../src/causes/types';
import type { Token } from '../../../src/formats/trace';
import { textOf } from '../../../src/trace/runs';
import { TextArea } from '../../controls/text-area';
import { Button } from '../../controls/toolkit';
import { nameOf } from '../../lens/token-words';
import { answerInRun, askHost, explainedPosition, explainedToken, patchAnswer } from '../../state/causes';
import { run, tokens } from '../../state/focus';
import { busy } from '../../state/store';
import { AnswerNotices, AnswerProgress, EarlierAnswer } from '../frame';
import { RivalPicker } from '../rival-picker';
import { RecoveryMap } from './recovery-map';

/** What the user has changed since the last question. It holds for the clean text that it was typed over. */
const draft = signal<{ clean: string; corrupt: string; against: TokenChoice | undefined } | null>(null);

function PatchForm({ token, position }: { token: Token; position: number }): VNode {
  const clean = textOf(tokens.value.slice(0, position));
  const asked = patchAnswer.value?.question;
  const { corrupt, against } =
    draft.value?.clean === clean ? draft.value : (asked ?? { corrupt: clean, against: nearestRival(token) });
  const change = (part: { corrupt: string } | { against: TokenChoice | undefined }): void => {
    draft.value = { clean, corrupt, against, ...part };
  };
  const isRunning = patchAnswer.value?.status === 'running';
  // The form shows the question that is being answered, whoever asked it.
  useLayoutEffect(() => {
    if (isRunning) draft.value = null;
  }, [isRunning]);
  return (
    <>
      <p class="hint remark">
        {corrupt === clean
          ? 'This is the clean prompt. Change a word or two to make the corrupt one, with as many tokens.'
          : 'The corrupt prompt. It must have as many tokens as the text before the selected token.'}
      </p>
      <TextArea label="Corrupt prompt" value={corrupt} onInput={(corrupt) => change({ corrupt })} />
      <div class="row question">
        <strong class="token-name code clipped">{nameOf(token)}</strong>
        <RivalPicker token={token} rival={against} onChange={(against) => change({ against })} />
        <Button
          primary
          disabled={busy.value || corrupt === clean || against === undefined}
          onClick={() => askHost({ kind: 'patch', run: run.value!.id, position, against: against!, corrupt })}
        >
          Run patching
        </Button>
        <AnswerProgress answer={patchAnswer.value} />
      </div>
    </>
  );
}

/** Activation patching between the text before the selected token and a changed copy of it. */
export function Patch(): VNode {
  const [token, position, answer] = [explainedToken.value, explainedPosition.value, patchAnswer.value];
  const earlier = answer ? undefined : answerInRun('patch')?.question.position;
  // In one column, an answer would arrive out of sight.
  const box = useRef<HTMLDivElement>(null);
  const wasRunning = useRef(false);
  useLayoutEffect(() => {
    if (wasRunning.current && answer) box.current!.scrollIntoView({ block: 'nearest' });
    wasRunning.current = answer?.status === 'running';
  }, [answer?.status]);
  return (
    <div ref={box}>
      {token && position ? (
        <PatchForm key={`${run.value!.id} ${position}`} token={token} position={position} />
      ) : (
        <p class="remark">Select a token. The text before it is the clean prompt.</p>
      )}
      <AnswerNotices answer={answer} />
      {earlier !== undefined && <EarlierAnswer span={{ start: earlier, end: earlier + 1 }} />}
      {answer?.result && <RecoveryMap result={answer.result} />}
    </div>
  );
}
