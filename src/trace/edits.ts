// Reading, naming and combining a run's edits.
import { InputError } from '../common/errors';
import {
  expertSiteRefusal,
  SITE_PATTERN,
  type Ablation,
  type Edit,
  type EditPositions,
  type SteeringSweep,
  type SweptEdit,
} from '../formats/edits';
import type { Run } from '../formats/trace';

/** Without a head, `attn` is all the heads of the block. */
export interface Site {
  part: 'attn' | 'mlp';
  block: number;
  head?: number;
}

export function parseSite(text: string): Site {
  const [, block, head, part, whole] = SITE_PATTERN.exec(text) ?? [];
  if (block !== undefined) return { part: 'attn', block: Number(block), head: Number(head) };
  if (part !== undefined) return { part: part as Site['part'], block: Number(whole) };
  const instead = expertSiteRefusal(text);
  if (instead) throw new InputError(`${JSON.stringify(text)} cannot be used here. Give ${instead}.`);
  throw new InputError(
    `${JSON.stringify(text)} names no part of a model. Give a head as BLOCK.HEAD, such as 9.6, an MLP as mlp.9, or all the heads of a block as attn.9.`,
  );
}

/** Such as "head 9.6" or "MLP 9". */
export function siteName(site: string): string {
  const { part, block, head } = parseSite(site);
  if (part === 'mlp') return `MLP ${block}`;
  return head === undefined ? `attention ${block}` : `head ${block}.${head}`;
}

/** Splits `TEXT@A`, `TEXT@A:B` or `TEXT@A:` into the text and the positions. */
export function splitPositions(text: string): [string, Pick<Edit, 'positions'>] {
  const at = text.indexOf('@');
  if (at < 0) return [text, {}];
  const [, first, colon, last] = /^(\d{1,9})(:?)(\d{0,9})$/.exec(text.slice(at + 1)) ?? [];
  const start = Number(first);
  const end = colon ? (last ? Number(last) : undefined) : start + 1;
  if (!(start < (end ?? Infinity))) {
    throw new InputError(
      `${JSON.stringify(text)} names no positions. After the @, give one such as 13, a range such as 10:20, or 10: for all from there on.`,
    );
  }
  return [text.slice(0, at), { positions: { start, ...(end !== undefined && { end }) } }];
}

/** From `SITE[:zero|:mean][@POSITIONS]`. `meanOver` holds the texts for a mean. */
export function parseAblation(text: string, meanOver?: readonly string[]): Ablation {
  const [rest, positions] = splitPositions(text);
  const site = rest.replace(/:(zero|mean)$/, '');
  parseSite(site);
  if (!rest.endsWith(':mean')) return { kind: 'ablate', site, ...positions };
  if (meanOver?.length) return { kind: 'ablate', site, meanOver, ...positions };
  throw new InputError(`${text} needs texts to take the mean over. Give them with --mean-over FILE.`);
}

/** Such as "head 9.6 zeroed" or "block 6 steered by 4 from position 20". */
export function editLabel(edit: Edit): string {
  const change =
    edit.kind === 'ablate'
      ? `${siteName(edit.site)} ${edit.meanOver ? 'set to its mean' : 'zeroed'}`
      : `block ${edit.block} steered ${edit.random ? 'at random ' : ''}by ${edit.strength}`;
  return change + positionsLabel(edit.positions);
}

export function editsLabel(edits: readonly Edit[] = []): string {
  return new Intl.ListFormat('en-GB').format(edits.map(editLabel));
}

/** The label, with what the edit was made from and how large it is. */
export function describeEdit(edit: Edit): string {
  const texts = (count: number): string => `${count} ${count === 1 ? 'text' : 'texts'}`;
  if (edit.kind === 'ablate')
    return editLabel(edit) + (edit.meanOver ? ` (over ${texts(edit.meanOver.length)})` : '');
  const { positive, negative, relativeNorm } = edit;
  const size =
    relativeNorm === undefined ? '' : `; ${Number(relativeNorm.toPrecision(2))} × the state's norm`;
  return `${editLabel(edit)} (${texts(positive.length)} against ${negative.length}${size})`;
}

function positionsLabel(positions?: EditPositions): string {
  if (!positions) return '';
  const { start, end } = positions;
  if (end === undefined) return ` from position ${start}`;
  return end === start + 1 ? ` at position ${start}` : ` at positions ${start} to ${end - 1}`;
}

/** Equal for edits that make the same change. */
export function editKey(edit: Edit): string {
  const what =
    edit.kind === 'ablate'
      ? [edit.site, edit.meanOver]
      : [edit.block, edit.strength, edit.positive, edit.negative, edit.random ?? false];
  return JSON.stringify([...what, edit.positions?.start ?? 0, edit.positions?.end]);
}

/** Those of `edits` that `others` lacks. */
export function editsBeyond(edits: readonly Edit[] = [], others: readonly Edit[] = []): Edit[] {
  const keys = new Set(others.map(editKey));
  return edits.filter((edit) => !keys.has(editKey(edit)));
}

export function isSameEdits(a?: readonly Edit[], b?: readonly Edit[]): boolean {
  return editsBeyond(a, b).length === 0 && editsBeyond(b, a).length === 0;
}

/** An edit that is there already is not made twice. */
export function withEditsAdded(edits: readonly Edit[] = [], added: readonly Edit[] = []): Edit[] {
  return added.reduce<Edit[]>((all, edit) => [...all, ...editsBeyond([edit], all)], [...edits]);
}

/** One list of edits for every combination of the swept strengths and controls. */
export function expandEdits(swept: readonly SweptEdit[] = []): Edit[][] {
  return swept.reduce<Edit[][]>(
    (lists, edit) => {
      const choices = edit.kind === 'steer' ? expandSteering(edit) : [edit];
      return lists.flatMap((list) => choices.map((choice) => [...list, choice]));
    },
    [[]],
  );
}

function expandSteering({ control, ...steering }: SteeringSweep): Edit[] {
  const plain = [steering.strength].flat().map((strength) => ({ ...steering, strength }));
  return control && !steering.random
    ? [...plain, ...plain.map((edit) => ({ ...edit, random: true }))]
    : plain;
}

/** A run's `edits` field, which an unedited run does not have. */
export function editsField(edits: readonly Edit[] = []): Pick<Run, 'edits'> {
  return edits.length > 0 ? { edits: [...edits] } : {};
}
