// The column that a mixture adds to the table of tokens, and the sentences that explain it.
import { InputError } from '../../common/errors';
import type { Token } from '../../formats/trace';
import {
  chosenExperts,
  expertName,
  expertUse,
  expertWeight,
  formatExpertWeight,
  hasExperts,
  lastRoutedBlock,
  parseExpert,
  ROUTING_REMARK,
} from '../../trace/routing';

export interface ExpertColumn {
  heading: string;
  cell(token: Token): string;
  remark: string;
  /** What `--json` prints, if not the tokens. */
  json?: { position: number; weight: number }[];
}

/** Undefined for a dense model. */
export function lastExpertsColumn(tokens: readonly Token[]): ExpertColumn | undefined {
  const routed = tokens.find(hasExperts);
  const block = routed ? lastRoutedBlock(routed) : -1;
  if (block < 0) return undefined;
  return {
    heading: `Experts of layer ${block + 1}`,
    cell: (token) =>
      chosenExperts(token, block)
        .map(({ expert }) => expert)
        .join(' '),
    remark: `${ROUTING_REMARK} --token POSITION lists every layer's, and --expert BLOCK.EXPERT shows where one was chosen.`,
  };
}

export function oneExpertColumn(tokens: readonly Token[], named: string): ExpertColumn {
  const place = parseExpert(named);
  const blocks = tokens.find(hasExperts)?.layers!.experts;
  if (!blocks)
    throw new InputError(
      tokens.some(({ layers }) => layers)
        ? 'No token of this run has experts. Use --expert on the trace of a mixture of experts.'
        : 'The layers of this run were not measured, and so no experts were. The command measure adds them.',
    );
  if (!blocks[place.block]?.length) {
    const fault =
      place.block < blocks.length
        ? `Block ${place.block} has a dense MLP`
        : `The blocks run from 0 to ${blocks.length - 1}`;
    throw new InputError(`${fault}, so there is no ${expertName(place)}. Give one that show --token lists.`);
  }
  return {
    heading: `Weight of ${expertName(place)}`,
    cell(token) {
      const weight = expertWeight(token, place);
      return weight === undefined ? '' : formatExpertWeight(weight);
    },
    json: tokens.flatMap((token, position) => {
      const weight = expertWeight(token, place);
      return weight === undefined ? [] : [{ position, weight }];
    }),
    remark: `In layer ${place.block + 1}, ${expertName(place)} was ${expertUse(tokens, place)}. ${ROUTING_REMARK}`,
  };
}
