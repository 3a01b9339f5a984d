import type { Distribution } from '../distribution';
import type { ProcessorStep } from '../logits-processor';
import type { SearchSpace } from '../search';
import type { StepResult } from '../sequence';
import { defineStage, flag, whole } from '../stage';
import { best, searchBeams, type Shortlist } from './beam';
import { CONTRAST_CITATION, CONTRAST_PARAMETERS, openAmateur, plausibleTokens } from './contrastive-decoding';

const MIN_PLAUSIBLE_TOKENS = 2;
/** The default of Transformers, which the authors' code leaves in force. */
const TOP_K = 50;
const LENGTH_PENALTY = 1;

export const contrastiveDecodingBeam = defineStage({
  name: 'contrastive-decoding-beam',
  kind: 'search',
  summary:
    "Contrastive decoding as its authors' code runs it: a beam search for the text that this model favours most " +
    "over an amateur that sees only the prompt's last token. At least two tokens are always plausible.",
  parameters: {
    ...CONTRAST_PARAMETERS,
    width: whole(5, [1, 64], 'How many texts stay in the running.'),
    'hide-prompt': flag(true, "Show the amateur only the prompt's last token and what follows it."),
    'ban-eos': flag(
      true,
      'Never write an end token, as in their experiments. Set it to false for a chat model.',
    ),
  },
  deterministic: true,
  citation: CONTRAST_CITATION,
  departure:
    "Three rules follow the authors' code and not their paper. First, the model's p is renormalised over " +
    'its top 50 tokens. Second, a token scores log p − (log p_amateur) / temperature, and the second term ' +
    "is not renormalised. Third, each step considers only the model's 2 × width likeliest next tokens " +
    'over all beams. There is one difference from their code. Often at the first step, fewer than width ' +
    'of those tokens are plausible. Their code then pads the beam with texts that cannot win but still ' +
    'compete for the 2 × width places, in an order that PyTorch does not define. Here the beam is not ' +
    'padded, so the texts can differ.',
  async create(args, setup) {
    const { alpha, temperature, width, 'hide-prompt': hidePrompt, 'ban-eos': banEos } = args;
    const amateur = await openAmateur(args.amateur, { temperature: 1, hidePrompt }, setup);
    return {
      async apply(given: Distribution, step: ProcessorStep) {
        if (step.rebuilding) return given;
        const p = (banEos ? given.without(setup.tokenizer.endTokens) : given).keepTop(TOP_K);
        const amateurLogprob = await amateur(step);
        return plausibleTokens(p, alpha, MIN_PLAUSIBLE_TOKENS).rescore(
          (id) => p.logprob(id) - amateurLogprob(id) / temperature,
        );
      },
      mostSteps: (limit: number) => width * limit,
      run: (space: SearchSpace) => searchBeams(space, width, LENGTH_PENALTY, likeliestTokens(2 * width)),
    };
  },
});

/**
 * The plausible ones among the model's `count` likeliest next tokens, over all beams and whatever their scores so far.
 * At the first step, and if earlier stages have cut all of those, it is the likeliest `count` plausible tokens.
 */
function likeliestTokens(count: number): Shortlist {
  return (results, length) => {
    const leaders = (idsOf: (result: StepResult) => number[]): number[][] => {
      const all = results.flatMap((result) =>
        idsOf(result).map((id) => ({ result, id, score: result.raw.logprob(id) })),
      );
      const plausible = best(all, count).filter(({ result, id }) => result.final.indexOf(id) >= 0);
      return results.map((own) => plausible.filter(({ result }) => result === own).map(({ id }) => id));
    };
    const ids = length > 1 ? leaders(({ raw }) => raw.top(count)) : [];
    return ids.flat().length > 0 ? ids : leaders(({ final }) => [...final.ids]);
  };
}
