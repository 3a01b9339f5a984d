// Whether a text's substitutions say more about the plain lens than about the model.
import type { ModelInfo, Token } from '../formats/trace';

/** Among fewer measured tokens, a majority can be chance. */
const FEWEST_TOKENS = 20;

/**
 * A sentence for the user if most of these tokens count as substituted under the plain lens, and otherwise
 * undefined. `model` is the one that measured them.
 */
export function plainLensWarning(
  tokens: readonly Pick<Token, 'substitution'>[],
  model: Pick<ModelInfo, 'lens'>,
): string | undefined {
  const measured = tokens.filter(({ substitution }) => substitution !== undefined);
  const substituted = measured.filter(({ substitution }) => substitution).length;
  if (model.lens || measured.length < FEWEST_TOKENS || 2 * substituted <= measured.length) return undefined;
  const count = `${substituted.toLocaleString('en')} of ${measured.length.toLocaleString('en')}`;
  return (
    `Most tokens count as substituted (${count}). The plain lens may be the cause: ` +
    "it misreads some models' earlier layers. A tuned lens is fitted to read each layer."
  );
}
