// The flags that ablate a part of the model or steer it.
import { InvalidArgumentError, type Command } from 'commander';
import { InputError } from '../common/errors';
import type { SweptEdit } from '../formats/edits';
import { parseAblation, splitPositions } from '../trace/edits';
import { repeatable } from './options';

export interface EditFlags {
  ablate?: string[];
  meanOver?: string;
  steer?: string;
  positive?: string;
  negative?: string;
  strength?: number[];
  control?: true;
}

/** `sweeps` is for a command that can make a branch for each strength. */
export function addEditFlags(command: Command, { sweeps = false } = {}): Command {
  command
    .option(
      '--ablate <site>',
      'zero a head (9.6), an MLP (mlp.9) or all heads of a block (attn.9), counted from 0; add :mean, or @A:B for some positions; repeatable',
      repeatable(String),
    )
    .option('--mean-over <file>', 'the texts for a :mean, one a line or in a column "text"')
    .option('--steer <block>', "add a steering vector to this block's output; add @A:B for some positions")
    .option('--positive <file>', 'the texts to steer towards')
    .option('--negative <file>', 'the texts to steer away from')
    .option(
      '--strength <n>',
      `multiplies the steering vector${sweeps ? '; several, such as 2,4,8, make a branch each' : ''} (default: 1)`,
      (text, earlier: number[] = []) => [...earlier, ...text.split(',').map(finiteNumber)],
    );
  return sweeps
    ? command.option('--control', 'add a branch steered by a random vector of the same norm')
    : command;
}

export async function readEditFlags(flags: EditFlags): Promise<SweptEdit[]> {
  const { ablate = [], meanOver, steer, positive, negative, strength = [1], control } = flags;
  if (meanOver !== undefined && !ablate.some((site) => site.includes(':mean')))
    throw new InputError('--mean-over is for a mean ablation. Add one, such as --ablate 9.6:mean.');
  const texts = meanOver === undefined ? undefined : await readTexts(meanOver);
  const ablations = ablate.map((site) => parseAblation(site, texts));
  if (steer === undefined) {
    const stray = (['positive', 'negative', 'strength', 'control'] as const).find((name) => name in flags);
    if (stray) throw new InputError(`--${stray} is for steering. Name a block with --steer.`);
    return ablations;
  }
  const [block, positions] = splitPositions(steer);
  if (!/^\d{1,4}$/.test(block))
    throw new InputError(`${JSON.stringify(steer)} names no block. Give --steer its number, counted from 0.`);
  if (positive === undefined || negative === undefined)
    throw new InputError(
      '--steer needs two sets of texts. Give them with --positive FILE and --negative FILE.',
    );
  const sets = { positive: await readTexts(positive), negative: await readTexts(negative) };
  return [...ablations, { kind: 'steer', block: Number(block), strength, ...sets, ...positions, control }];
}

async function readTexts(path: string): Promise<string[]> {
  // Imported late, so that a command without these flags does not wait for the readers of data sets.
  return (await import('../evaluation/data-set/read')).readTextColumn(path);
}

function finiteNumber(text: string): number {
  if (/\S/.test(text) && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('Give a number, such as 4 or -2.5.');
}
