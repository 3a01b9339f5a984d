// Reading and naming the experts that a mixture chose for a token.
import { InputError } from '../common/errors';
import type { Token } from '../formats/trace';

/** Each block has experts of its own. Both count from 0, and block 9 writes lens layer 10. */
export interface ExpertPlace {
  block: number;
  expert: number;
}

export interface ChosenExpert {
  expert: number;
  weight: number;
}

/** Without this, a reader takes them for the experts that read the token itself. */
export const ROUTING_REMARK =
  "A token's experts are those of the pass that predicted it, which read the token before.";

/** Such as "expert 9.37". */
export function expertName({ block, expert }: ExpertPlace): string {
  return `expert ${block}.${expert}`;
}

export function parseExpert(text: string): ExpertPlace {
  const [, block, expert] = /^(\d{1,4})\.(\d{1,4})$/.exec(text) ?? [];
  if (block !== undefined) return { block: Number(block), expert: Number(expert) };
  throw new InputError(`${JSON.stringify(text)} names no expert. Give one as BLOCK.EXPERT, such as 9.37.`);
}

export function hasExperts({ layers }: Token): boolean {
  return layers?.experts !== undefined;
}

/** In the router's order. None for a dense block, or for a token that was not measured. */
export function chosenExperts({ layers }: Token, block: number): ChosenExpert[] {
  return (layers?.experts?.[block] ?? []).map((expert, place) => ({
    expert,
    weight: layers!.expertWeights![block][place],
  }));
}

/** Undefined unless the token chose this expert. */
export function expertWeight({ layers }: Token, { block, expert }: ExpertPlace): number | undefined {
  return layers?.expertWeights?.[block]?.[layers.experts?.[block].indexOf(expert) ?? -1];
}

/** The last block that chose experts for this token, or -1. */
export function lastRoutedBlock({ layers }: Token): number {
  return layers?.experts?.findLastIndex(({ length }) => length > 0) ?? -1;
}

export function formatExpertWeight(weight: number): string {
  return weight.toFixed(2);
}

/** Such as "37 (0.41), 2 (0.20)". */
export function listExperts(chosen: readonly ChosenExpert[]): string {
  return chosen.map(({ expert, weight }) => `${expert} (${formatExpertWeight(weight)})`).join(', ');
}

/** Such as "chosen for 12 of 200 measured tokens". */
export function expertUse(tokens: readonly Token[], place: ExpertPlace): string {
  const [chosen, measured] = [
    tokens.filter((token) => expertWeight(token, place) !== undefined),
    tokens.filter(hasExperts),
  ].map(({ length }) => length.toLocaleString('en'));
  return `chosen for ${chosen} of ${measured} measured tokens`;
}
