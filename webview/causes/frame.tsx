// What the four views have in common: the text above them, and how an answer's state is told.
import type { ComponentChildren, VNode } from 'preact';
import type { Span } from '../../src/formats/trace';
import type { CauseAnswer, CauseKind } from '../../src/panel/causes';
import { visibleLine } from '../../src/report/visible';
import { Notice } from '../controls/layout';
import { BusyMark } from '../controls/toolkit';
import { TemplateLink } from '../lens/template-link';
import { TokenText } from '../lens/text';
import type { TextOverlay } from '../lens/text-line';
import { excerptOf } from '../lens/token-words';
import { moveFocus } from '../state/focus';

interface ViewFrameProps {
  overlay?: TextOverlay;
  /** Under the text: what its colours mean, or else what to select in it. */
  textKey: ComponentChildren;
  children: ComponentChildren;
}

/** The text stays in sight while the results scroll, because a click among them changes its colours. */
export function ViewFrame({ overlay = {}, textKey, children }: ViewFrameProps): VNode {
  return (
    <>
      <div class="causes-text">
        <TokenText overlay={overlay} />
        <div class="key hint">
          <span class="row" data-part="text-key">
            {textKey}
          </span>
          <TemplateLink />
        </div>
      </div>
      <div class="page">{children}</div>
    </>
  );
}

export function Working({ children }: { children: ComponentChildren }): VNode {
  return (
    <span class="row tight hint" data-part="working">
      <BusyMark />
      {children}
    </span>
  );
}

export function Notes({ notes = [] }: { notes?: readonly string[] }): VNode {
  return (
    <>
      {notes.map((note) => (
        <Notice key={note}>{visibleLine(note)}</Notice>
      ))}
    </>
  );
}

type AnswerProps<Kind extends CauseKind> = { answer: CauseAnswer<Kind> | undefined };

/** It stands in the row of the button that asked, so that nothing below moves. */
export function AnswerProgress<Kind extends CauseKind>({ answer }: AnswerProps<Kind>): VNode | null {
  if (answer?.status !== 'running') return null;
  const { message = 'Measuring…', done, total } = answer.progress ?? {};
  return (
    <Working>
      {total ? <progress aria-label="Progress" value={done} max={total} /> : null}
      <span>{visibleLine(message)}</span>
    </Working>
  );
}

/** The error, that the job was stopped, and the result's notes. */
export function AnswerNotices<Kind extends CauseKind>({ answer }: AnswerProps<Kind>): VNode {
  const { status, error, result } = answer ?? {};
  return (
    <>
      {status === 'failed' && <Notice error>{visibleLine(error ?? 'It failed.')}</Notice>}
      {status === 'stopped' && (
        <Notice>
          {result ? 'Stopped. What was measured until then is kept.' : 'Stopped before it had a result.'}
        </Notice>
      )}
      <Notes notes={result?.notes} />
    </>
  );
}

/** The way back to a costly answer, after the selection has moved. */
export function EarlierAnswer({ span }: { span: Span }): VNode {
  return (
    <Notice>
      The last answer is about “<code>{excerptOf(span)}</code>”.{' '}
      <button class="link" onClick={() => moveFocus({ span })}>
        Select that again
      </button>
    </Notice>
  );
}
