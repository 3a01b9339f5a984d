import type { VNode } from 'preact';
import { withSign } from '../../src/causes/figures';
import { signedTextTintAt } from '../../src/panel/colouring';
import { Bar } from '../controls/layout';

/** A value on a bar in the colour of its sign. */
export function SignedBar({ value, largest }: { value: number; largest: number }): VNode {
  return (
    <Bar share={Math.abs(value) / largest} colour={signedTextTintAt(0.8 * Math.sign(value))}>
      {withSign(value)}
    </Bar>
  );
}
