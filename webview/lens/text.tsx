import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { Token } from '../../src/formats/trace';
import { changeFinder } from '../../src/panel/growing';
import { lineOf, lineWrapper, positionBelow, type Line, type LineWrapper } from '../../src/panel/lines';
import { textOf } from '../../src/trace/runs';
import { measurer } from '../charts/measure';
import { theme } from '../charts/theme';
import { controlsWidth } from '../chat/turns';
import { useViewport } from '../controls/viewport';
import { conversation, versions } from '../state/conversation';
import { cursor, run, span, textKey, tokens } from '../state/focus';
import { isFolded, opening, showsTemplate } from '../state/shown';
import { isRunning } from '../state/store';
import { keySelection, pointerSelection } from './selecting';
import { besideLine, indent, LINE_HEIGHT, MARGIN, textLine, type TextOverlay } from './text-line';
import { shownText } from './token-words';
import { useWriting } from './writing';

/** In pixels. */
const FONT_SIZE = 13;
/** Lines drawn beyond each edge, so that a scroll does not show a gap. */
const OVERSCAN = 4;

function copySelection(event: ClipboardEvent): void {
  if (!span.value || !document.activeElement?.matches('.sheet')) return;
  event.clipboardData?.setData('text/plain', textOf(tokens.value.slice(span.value.start, span.value.end)));
  event.preventDefault();
}

/** Wraps one text as it grows. A measured token takes the room of the one that it replaces, unless it is marked anew. */
function growingLines(newWrapper: () => LineWrapper): (text: readonly Token[]) => Line[] {
  const changesIn = changeFinder<Token>();
  let wrapper = newWrapper();
  const thinking: boolean[] = [];
  return (text) => {
    const isMarkedAnew = (at: number): boolean =>
      at < thinking.length && thinking[at] !== Boolean(text[at].thinking);
    if (changesIn(text).some(isMarkedAnew)) [wrapper, thinking.length] = [newWrapper(), 0];
    for (let position = thinking.length; position < text.length; position++) {
      thinking.push(Boolean(text[position].thinking));
      if (!isFolded(text[position])) wrapper.add(shownText(text[position]), position);
    }
    return wrapper.lines(conversation.value?.messages);
  };
}

interface TokenTextProps {
  /** Takes the place of the Lens's colouring, and of the buttons beside each turn. */
  overlay?: TextOverlay;
}

/** The run's tinted tokens. Only the lines in sight exist, so a long text costs no more than a short one. */
export function TokenText({ overlay }: TokenTextProps): VNode {
  const box = useRef<HTMLDivElement>(null);
  const sheet = useRef<HTMLDivElement>(null);
  const [{ width, height, top }, scroll] = useViewport(box);
  const font = `${FONT_SIZE}px/${LINE_HEIGHT}px ${theme.value.monospace}`;
  const linesOf = useMemo(
    () =>
      growingLines(() =>
        lineWrapper(width - indent.value - MARGIN, measurer(font), overlay ? undefined : controlsWidth),
      ),
    [textKey.value, showsTemplate.value, versions.value, indent.value, width, font, !overlay],
  );
  const lines = useMemo(() => (width === 0 ? [] : linesOf(tokens.value)), [linesOf, tokens.value]);

  // The line before the reply stays in sight, as it usually holds the question.
  useLayoutEffect(() => {
    const line = lines.findIndex(({ end }) => end > opening.value.position);
    if (cursor.value === null) scroll({ top: (line < 0 ? lines.length : line - 1) * LINE_HEIGHT });
  }, [opening.value, showsTemplate.value, width > 0]);

  // The prompt box stays in sight when the text has been scrolled away, and its reply must be seen.
  useLayoutEffect(() => {
    if (cursor.value === null && isRunning(run.value!.id)) box.current!.scrollIntoView({ block: 'nearest' });
  }, [run.value!.id]);

  const reveal = (position: number | null | undefined): void => {
    if (typeof position !== 'number') return;
    const y = lineOf(lines, position) * LINE_HEIGHT;
    const { clientHeight, scrollTop } = box.current!;
    const [highest, lowest] = [y + LINE_HEIGHT + MARGIN - clientHeight, y];
    if (scrollTop < highest || scrollTop > lowest)
      scroll({ top: Math.min(lowest, Math.max(highest, scrollTop)) });
  };
  useLayoutEffect(() => reveal(cursor.value), [cursor.value, width]);
  useLayoutEffect(() => reveal(overlay?.marked?.start), [overlay?.marked?.start, width > 0]);

  // New lines are followed for as long as the user stays at the end.
  const linesBefore = useRef(0);
  const isWriting = useWriting();
  useLayoutEffect(() => {
    const { scrollTop, clientHeight } = box.current!;
    const atEnd = scrollTop + clientHeight >= (linesBefore.current - 1) * LINE_HEIGHT;
    if (atEnd && isWriting) scroll({ top: lines.length * LINE_HEIGHT });
    linesBefore.current = lines.length;
  }, [lines.length]);

  useEffect(() => {
    document.addEventListener('copy', copySelection);
    return () => document.removeEventListener('copy', copySelection);
  }, []);

  const positionAt = ({ clientX, clientY }: PointerEvent): number | undefined => {
    const { left, top } = sheet.current!.getBoundingClientRect();
    // Right-to-left text is not where the widths alone would put it.
    const under = document.elementFromPoint(clientX, clientY)?.closest<HTMLElement>('.token[data-position]');
    if (under) return Number(under.dataset.position);
    const line = lines[Math.max(0, Math.min(lines.length - 1, Math.floor((clientY - top) / LINE_HEIGHT)))];
    return (
      line?.pieces.findLast(({ x }) => x <= clientX - left - indent.value)?.position ??
      line?.pieces[0]?.position
    );
  };
  const page = Math.max(1, Math.floor(height / LINE_HEIGHT) - 1);
  const onKeyDown = (event: KeyboardEvent): void =>
    keySelection(event, {
      ArrowUp: (from) => positionBelow(lines, from, -1),
      ArrowDown: (from) => positionBelow(lines, from, 1),
      PageUp: (from) => positionBelow(lines, from, -page),
      PageDown: (from) => positionBelow(lines, from, page),
    });

  const first = Math.max(0, Math.floor(top / LINE_HEIGHT) - OVERSCAN);
  const drawn = lines.slice(first, Math.ceil((top + height) / LINE_HEIGHT) + OVERSCAN);
  const cursorDrawn = cursor.value !== null && lineOf(drawn, cursor.value) >= 0;
  return (
    <div ref={box} class="token-text" data-run={run.value!.id} data-count={tokens.value.length}>
      <div class="sheet-frame">
        <div
          ref={sheet}
          class="sheet"
          style={{ font, height: lines.length * LINE_HEIGHT }}
          role="listbox"
          aria-label="Tokens"
          aria-multiselectable
          aria-orientation="horizontal"
          aria-busy={isRunning(run.value!.id)}
          aria-activedescendant={cursorDrawn ? `token-${cursor.value}` : undefined}
          tabIndex={0}
          onKeyDown={onKeyDown}
          {...pointerSelection(positionAt)}
        >
          {drawn.map((_, offset) => textLine(lines, first + offset, overlay))}
        </div>
        {drawn.map(
          ({ role }, offset) =>
            role && besideLine(lines, first + offset, Math.round(top / LINE_HEIGHT), !overlay),
        )}
      </div>
    </div>
  );
}
