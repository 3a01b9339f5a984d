// One line of the run's text: its tinted tokens, and what stands beside it in a conversation.
import { computed } from '@preact/signals';
import { Fragment, type VNode } from 'preact';
import type { Span } from '../../src/formats/trace';
import { contextTest, tintReader } from '../../src/panel/colouring';
import type { Line, LinePiece } from '../../src/panel/lines';
import { isChosen, isTemplate } from '../../src/trace/roles';
import { ROLE_WIDTH, TurnControls } from '../chat/turns';
import { cursor, hasChosen, run, span, textKey, tokens } from '../state/focus';
import { colouring, isRunning, layerCount, perRunChange, trace } from '../state/store';
import { describe, nameOf } from './token-words';

// In pixels.
export const LINE_HEIGHT = 22;
export const MARGIN = 10;

/** What another view shows on the text. */
export interface TextOverlay {
  /** A token's CSS colour, and its value in words. The underline is for where even the clearest colour matters. */
  tintOf?: (position: number) => { colour: string; words: string; isUnderlined?: boolean } | undefined;
  /** Is underlined, and scrolled into sight. */
  marked?: Span;
}

const levelReader = computed(() => textKey.value && tintReader(colouring.value, layerCount.value));
const isContext = perRunChange(() => contextTest(trace.value!, tokens.value), textKey);
/** ARIA's value for a size that is not known yet, so that a new token changes no other. */
const setSize = computed(() => (isRunning(run.value!.id) ? -1 : tokens.value.length));
export const indent = computed(() => MARGIN + (tokens.value[0]?.role ? ROLE_WIDTH : 0));

/** A turn's start shows by itself, so only a change inside one is marked. */
function followsGiven(position: number): boolean {
  const [before, token] = [tokens.value[position - 1], tokens.value[position]];
  return position === 0 || (!isChosen(before) && before.turn === token.turn);
}

function tokenPiece({ position, text }: LinePiece, repeated: boolean, overlay?: TextOverlay): VNode {
  const token = tokens.value[position];
  const { tintOf, marked } = overlay ?? {};
  const tint = tintOf?.(position);
  const level = overlay ? 0 : levelReader.value(tokens.value, position);
  const classes = [
    'token',
    !overlay && (level === undefined ? 'unmeasured' : `tint-${level}`),
    !tint && isContext.value(token) && 'context',
    (tint?.isUnderlined || (marked && position >= marked.start && position < marked.end)) && 'marked',
    isTemplate(token) && 'template',
    hasChosen.value && !isChosen(token) && token.role === undefined && 'given',
    isChosen(token) && !repeated && followsGiven(position) && 'first',
    !overlay && token.substitution && 'substituted',
    token.text === '' && 'textless',
    span.value && position >= span.value.start && position < span.value.end && 'selected',
    position === span.value?.start && 'span-start',
    position + 1 === span.value?.end && 'span-end',
    position === cursor.value && 'cursor',
  ];
  const common = {
    class: classes.filter(Boolean).join(' '),
    title: tint ? `${nameOf(token)} · ${tint.words}` : describe(token, position),
    style: tint && { background: tint.colour },
  };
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
      aria-setsize={setSize.value}
      data-position={position}
      data-origin={token.origin}
    >
      {text}
    </span>
  );
}

function isSameTurn(line: Line, other: Line | undefined): boolean {
  return other !== undefined && line.role === other.role && line.turn === other.turn;
}

/** The role stands at a turn's first line, or at `topLine` once that has scrolled away. */
export function besideLine(
  lines: readonly Line[],
  index: number,
  topLine: number,
  hasControls: boolean,
): VNode {
  const { role, turn } = lines[index];
  const top = index * LINE_HEIGHT;
  const isLastOfTurn = !isSameTurn(lines[index], lines[index + 1]);
  const isNamed =
    index > topLine ? !isSameTurn(lines[index], lines[index - 1]) : index === topLine || isLastOfTurn;
  return (
    <Fragment key={`${role} ${turn ?? index} ${isLastOfTurn ? 'end' : index}`}>
      {isNamed && (
        <span class="turn-role" data-role={role} style={{ top }}>
          {role}
        </span>
      )}
      {hasControls && isLastOfTurn && <TurnControls role={role} turn={turn} top={top} />}
    </Fragment>
  );
}

export function textLine(lines: readonly Line[], index: number, overlay?: TextOverlay): VNode {
  const { pieces, thinking } = lines[index];
  const earlier = lines[index - 1]?.end ?? 0;
  const classes = [
    'line',
    thinking && 'thinking',
    index > 0 && !isSameTurn(lines[index], lines[index - 1]) && 'turn-start',
  ];
  return (
    <div
      key={index}
      class={classes.filter(Boolean).join(' ')}
      style={{ top: index * LINE_HEIGHT, paddingLeft: indent.value }}
    >
      {pieces.map((piece) => tokenPiece(piece, piece.position < earlier, overlay))}
      {pieces.length === 0 && thinking && (
        <span class="thinking-heading" aria-hidden="true">
          Thinking
        </span>
      )}
    </div>
  );
}
