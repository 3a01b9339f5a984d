// From what the form under "Change it" holds to the edits of each new branch.
import { InputError } from '../common/errors';
import type { Edit } from '../formats/edits';
import { expandEdits, parseSite, splitPositions, withEditsAdded } from '../trace/edits';
import { checkBranchCount, numbersIn } from './plan';

/** Texts are as typed, one on each line. */
export interface EditForm {
  kind: Edit['kind'];
  /** One or more, between commas or spaces. They are ablated together. */
  sites: string;
  replacement: 'zero' | 'mean';
  meanOver: string;
  block: number;
  positive: string;
  negative: string;
  strengths: string;
  hasControl: boolean;
  /** Such as `13`, `10:20` or `10:`. Empty for every position. */
  positions: string;
}

/** Whether something has been typed into every field that needs it. Until then, a fault is no news. */
export function isFilledIn(form: EditForm): boolean {
  const ablation = form.replacement === 'mean' ? [form.sites, form.meanOver] : [form.sites];
  const needed = form.kind === 'ablate' ? ablation : [form.positive, form.negative, form.strengths];
  return needed.every((text) => text.trim() !== '');
}

/** All the edits of each branch, which keeps those in force. Throws an InputError that says what to change. */
export function editsOfBranches(form: EditForm, blocks: number, inForce: readonly Edit[] = []): Edit[][] {
  const added = form.kind === 'ablate' ? [ablationsOf(form, blocks)] : steeringsOf(form, blocks);
  checkBranchCount(added.length);
  return added.map((edits) => withEditsAdded(inForce, edits));
}

function ablationsOf({ sites, replacement, meanOver, positions }: EditForm, blocks: number): Edit[] {
  const named = sites.split(/[\s,;]+/).filter(Boolean);
  if (named.length === 0) throw new InputError('Name a part to ablate, such as 9.6 or mlp.9.');
  const mean = replacement === 'mean' && { meanOver: textsIn(meanOver, 'to take the mean over') };
  return named.map((site) => {
    checkBlock(parseSite(site).block, blocks);
    return { kind: 'ablate', site, ...mean, ...positionsIn(positions) };
  });
}

function steeringsOf(form: EditForm, blocks: number): Edit[][] {
  checkBlock(form.block, blocks);
  const strengths = [...new Set(numbersIn(form.strengths))];
  if (strengths.length === 0) throw new InputError('Give a strength, or several with commas between.');
  return expandEdits([
    {
      kind: 'steer',
      block: form.block,
      strength: strengths,
      positive: textsIn(form.positive, 'to steer towards'),
      negative: textsIn(form.negative, 'to steer away from'),
      control: form.hasControl,
      ...positionsIn(form.positions),
    },
  ]);
}

function checkBlock(block: number, blocks: number): void {
  if (block >= blocks)
    throw new InputError(`This model has no block ${block}. Choose one from 0 to ${blocks - 1}.`);
}

function textsIn(typed: string, purpose: string): string[] {
  const texts = typed.split('\n').filter((line) => line.trim() !== '');
  if (texts.length === 0) throw new InputError(`Give the texts ${purpose}, one on each line.`);
  return texts;
}

function positionsIn(typed: string): Pick<Edit, 'positions'> {
  if (typed.trim() === '') return {};
  try {
    return splitPositions(`@${typed.trim()}`)[1];
  } catch {
    // Its own message speaks of the command line's @.
    throw new InputError(
      `${JSON.stringify(typed)} names no positions. Give one such as 13, a range such as 10:20, or 10: for all from there on.`,
    );
  }
}
