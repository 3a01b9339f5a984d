// Where a trace's text stands in a user's document, as that document is edited.
import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { TextRange } from '../../trace/spans';

const MAX_CHECKPOINTS = 20;

const placement = z.object({
  start: z.int().nonnegative(),
  /** What stood there when it was read or last applied. */
  text: z.string(),
  /** The run that has this text. Null for a prompt that has no marks. */
  run: z.string().nullable(),
});

export const anchorSchema = z.object({
  uri: z.string(),
  placement,
  /** States of the whole document around each Apply, by which an undo or a revert is recognised. */
  checkpoints: z.array(z.object({ length: z.int(), digest: z.string(), placement })),
});

export type RunPlacement = z.infer<typeof placement>;
export type Anchor = z.infer<typeof anchorSchema>;

export interface Replacement extends TextRange {
  text: string;
}

export function anchorAt(uri: string, document: string, at: RunPlacement): Anchor {
  const anchor = { uri, placement: at, checkpoints: [] };
  remember(anchor, document, at);
  return anchor;
}

/** A copy in which this run has the text, in every state of the document. */
export function withRun(anchor: Anchor | undefined, run: string | null): Anchor | undefined {
  const copy = structuredClone(anchor);
  for (const state of copy ? [copy, ...copy.checkpoints] : []) state.placement.run = run;
  return copy;
}

/** Notes that whenever the document has this content, the text is placed so. */
export function remember(anchor: Anchor, document: string, at: RunPlacement): void {
  const digest = digestOf(document);
  const others = anchor.checkpoints.filter((checkpoint) => checkpoint.digest !== digest);
  anchor.checkpoints = [...others, { length: document.length, digest, placement: at }].slice(
    -MAX_CHECKPOINTS,
  );
}

/** `changes` are in the offsets of the document before them; `document` is its content after. */
export function updateAnchor(anchor: Anchor, changes: readonly Replacement[], document: string): void {
  const candidates = anchor.checkpoints.filter(({ length }) => length === document.length);
  const digest = candidates.length > 0 && digestOf(document);
  const known = candidates.find((checkpoint) => checkpoint.digest === digest);
  if (known) {
    anchor.placement = known.placement;
    return;
  }
  let { start } = anchor.placement;
  for (const change of changes.toSorted((a, b) => b.start - a.start)) {
    if (change.start >= start) continue;
    start = change.end <= start ? start + change.text.length - (change.end - change.start) : change.start;
  }
  anchor.placement = { ...anchor.placement, start };
}

/**
 * The smallest edit that puts `wanted` in place of the anchored text. If the document has changed before
 * that edit's end, the offset of the first change.
 */
export function planEdit(
  { start, text }: RunPlacement,
  document: string,
  wanted: string,
): Replacement | { changedAt: number } {
  const part = differingPart(text, wanted);
  const intact = sharedLength(text, document.slice(start));
  if (intact < part.end) return { changedAt: start + intact };
  return { start: start + part.start, end: start + part.end, text: part.text };
}

/** The smallest replacement in `text` that makes it `wanted`. */
export function differingPart(text: string, wanted: string): Replacement {
  let head = sharedLength(text, wanted);
  if (splitsPair(text, head) || splitsPair(wanted, head)) head--;
  let tail = 0;
  const most = Math.min(text.length, wanted.length) - head;
  while (tail < most && text[text.length - 1 - tail] === wanted[wanted.length - 1 - tail]) tail++;
  if (tail > 0 && [text, wanted].some((side) => splitsPair(side, side.length - tail))) tail--;
  return { start: head, end: text.length - tail, text: wanted.slice(head, wanted.length - tail) };
}

export function sharedLength(a: string, b: string): number {
  const most = Math.min(a.length, b.length);
  let length = 0;
  while (length < most && a.charCodeAt(length) === b.charCodeAt(length)) length++;
  return length;
}

/** An editor has no position inside a surrogate pair or a CRLF. */
function splitsPair(text: string, at: number): boolean {
  return at > 0 && /^(?:\r\n|[\ud800-\udbff][\udc00-\udfff])$/.test(text.slice(at - 1, at + 1));
}

function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64');
}
