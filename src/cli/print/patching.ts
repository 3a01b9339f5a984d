import { CAPTIONS } from '../../causes/captions';
import { withSign } from '../../causes/figures';
import type { Patching } from '../../causes/types';
import { visibleToken } from '../../report/visible';
import { caption, facts, table } from './layout';

/** A row for each position from the first at which the prompts differ, and a column for each block. */
export function patchingText({ recovery, clean, corrupt, target, against }: Patching): string {
  const first = recovery[0].findIndex((_, position) => recovery.some((row) => row[position] !== 0));
  const rows = clean.tokens.map((label, position) => {
    const other = corrupt.tokens[position];
    return [
      String(position),
      visibleToken(label) + (other === label ? '' : ` → ${visibleToken(other)}`),
      ...recovery.map((row) => withSign(row[position]).replace('+', '')),
    ];
  });
  const map = table([['At', 'Token', ...recovery.map((_, block) => String(block))], ...rows.slice(first)]);
  const tokens = `${visibleToken(target.label)} minus ${visibleToken(against.label)}`;
  return `${caption(CAPTIONS.patching)}${map}\n${facts([
    ['Columns', "each block's input, from block 0"],
    [
      'Logits',
      `${tokens}: clean ${withSign(clean.difference)} (recovery 1), corrupt ${withSign(corrupt.difference)} (recovery 0)`,
    ],
    ['Left out', first > 0 ? `the ${first} positions before the prompts differ, where recovery is 0` : ''],
  ])}`;
}
