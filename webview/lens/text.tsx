import { computed } from '@preact/signals';
import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { isChosen } from '../../src/trace/roles';
import { tintLevels } from '../../src/panel/colouring';
import { lineOf, positionBelow, wrap, type Line, type LinePiece } from '../../src/panel/lines';
import { textOf } from '../../src/trace/runs';
import { measurer } from '../charts/measure';
import { theme } from '../charts/theme';
import { useViewport } from '../controls/viewport';
import { cursor, hasChosen, run, span, tokens } from '../state/focus';
import { colouring, isRunning, layerCount } from '../state/store';
import { keySelection, pointerSelection } from './selecting';
import { describe, shownText } from './token-words';

// In pixels.
const FONT_SIZE = 13;
const LINE_HEIGHT = 22;
const MARGIN = 10;
/** Lines drawn beyond each edge, so that a scroll does not show a gap. */
const OVERSCAN = 4;

const levels = computed(() => tintLevels(tokens.value, colouring.value, layerCount.value));

function tokenPiece({ position, text }: LinePiece, repeated: boolean): VNode {
  const token = tokens.value[position];
  const classes = [
    `token tint-${levels.value[position]}`,
    hasChosen.value && !isChosen(token) && 'given',
    isChosen(token) && !repeated && !(position > 0 && isChosen(tokens.value[position - 1])) && 'first',
    token.substitution && 'substituted',
    token.text === '' && 'textless',
    span.value && position >= span.value.start && position < span.value.end && 'selected',
    position === span.value?.start && 'span-start',
    position + 1 === span.value?.end && 'span-end',
    position === cursor.value && 'cursor',
  ];
  const description = describe(token);
  const common = { class: classes.filter(Boolean).join(' '), title: description };
  if (repeated) {
    return (
      <span key={position} {...common} aria-hidden="true">
        {text}
      </span>
    );
  }
  return (
    <span
      key={position}
      {...common}
      id={`token-${position}`}
      role="option"
      aria-selected={classes.includes('selected')}
      aria-posinset={position + 1}
      aria-setsize={tokens.value.length}
      data-position={position}
      data-origin={token.origin}
    >
      {text}
    </span>
  );
}

function textLine(lines: readonly Line[], index: number): VNode {
  const { pieces, thinking } = lines[index];
  const earlier = lines[index - 1]?.end ?? 0;
  return (
    <div key={index} class={thinking ? 'line thinking' : 'line'} style={{ top: index * LINE_HEIGHT }}>
      {pieces.map((piece) => tokenPiece(piece, piece.position < earlier))}
      {pieces.length === 0 && (
        <span class="thinking-heading" aria-hidden="true">
          Thinking
        </span>
      )}
    </div>
  );
}

function copySelection(event: ClipboardEvent): void {
  if (!span.value || !document.activeElement?.matches('.token-text')) return;
  event.clipboardData?.setData('text/plain', textOf(tokens.value.slice(span.value.start, span.value.end)));
  event.preventDefault();
}

/** The run's tinted tokens. Only the lines in sight exist, so a long text costs no more than a short one. */
export function TokenText(): VNode {
  const box = useRef<HTMLDivElement>(null);
  const sheet = useRef<HTMLDivElement>(null);
  const [{ width, height, top }, scroll] = useViewport(box);
  const font = `${FONT_SIZE}px/${LINE_HEIGHT}px ${theme.value.monospace}`;
  const lines = useMemo(
    () => (width > 0 ? wrap(tokens.value.map(shownText), width - 2 * MARGIN, measurer(font)) : []),
    [tokens.value, width, font],
  );

  useLayoutEffect(() => {
    if (cursor.value === null) return;
    const y = lineOf(lines, cursor.value) * LINE_HEIGHT;
    const [highest, lowest] = [y + LINE_HEIGHT + MARGIN - box.current!.clientHeight, y];
    if (top < highest || top > lowest) scroll({ top: Math.min(lowest, Math.max(highest, top)) });
  }, [cursor.value, width]);

  // New lines are followed for as long as the user stays at the end.
  const linesBefore = useRef(0);
  useLayoutEffect(() => {
    const atEnd = top + height >= (linesBefore.current - 1) * LINE_HEIGHT;
    if (atEnd && isRunning(run.value!.id)) scroll({ top: lines.length * LINE_HEIGHT });
    linesBefore.current = lines.length;
  }, [lines.length]);

  useEffect(() => {
    document.addEventListener('copy', copySelection);
    return () => document.removeEventListener('copy', copySelection);
  }, []);

  const positionAt = ({ clientX, clientY, type }: PointerEvent): number | undefined => {
    const { left, top, right } = sheet.current!.getBoundingClientRect();
    if (type === 'pointerdown' && clientX > right) return undefined;
    // Right-to-left text is not where the widths alone would put it.
    const under = document.elementFromPoint(clientX, clientY)?.closest<HTMLElement>('.token[data-position]');
    if (under) return Number(under.dataset.position);
    const line = lines[Math.max(0, Math.min(lines.length - 1, Math.floor((clientY - top) / LINE_HEIGHT)))];
    return line?.pieces.findLast(({ x }) => x <= clientX - left - MARGIN)?.position ?? line?.start;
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
    <div
      ref={box}
      class="token-text"
      role="listbox"
      aria-label="Tokens"
      aria-multiselectable
      aria-orientation="horizontal"
      aria-busy={isRunning(run.value!.id)}
      aria-activedescendant={cursorDrawn ? `token-${cursor.value}` : undefined}
      tabIndex={0}
      data-run={run.value!.id}
      data-count={tokens.value.length}
      onKeyDown={onKeyDown}
      {...pointerSelection(positionAt)}
    >
      <div ref={sheet} class="sheet" style={{ font, height: lines.length * LINE_HEIGHT }}>
        {drawn.map((_, offset) => textLine(lines, first + offset))}
      </div>
    </div>
  );
}
