import { best, searchBeams, type Shortlist } from '../beam-search';
import { CONTRAST_CITATION, CONTRAST_PARAMETERS, openAmateur, plausibleTokens } from '../contrast';
import type { Distribution } from '../distribution';
import { flag, whole } from '../fields';
import type { Space } from '../search';
import { defineStage, type Step } from '../stage';
import type { Verdict } from '../step';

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
    "Three rules are the code's and not the paper's. The model's p is renormalised over its top 50 tokens. A token " +
    'scores log p − (log p_amateur) / temperature, with no renormalising of the second term. Each step weighs only the ' +
    "model's 2 × width likeliest next tokens over all beams. If fewer than width of those are plausible, which is " +
    'common at the first step, their code pads the beam with texts that cannot win but that compete for those places, ' +
    'in an order that PyTorch leaves open. Here the beam is left short, so the texts can then differ.',
  async create(args, setup) {
    const { alpha, temperature, width, 'hide-prompt': hidePrompt, 'ban-eos': banEos } = args;
    const amateur = await openAmateur(args.amateur, { temperature: 1, hidePrompt }, setup);
    return {
      async apply(given: Distribution, step: Step) {
        if (step.rebuilding) return given;
        const p = (banEos ? given.without(setup.tokenizer.endTokens) : given).keepTop(TOP_K);
        const amateurLogprob = await amateur(step);
        return plausibleTokens(p, alpha, MIN_PLAUSIBLE_TOKENS).rescore(
          (id) => p.logprob(id) - amateurLogprob(id) / temperature,
        );
      },
      mostSteps: (limit: number) => width * limit,
      run: (space: Space) => searchBeams(space, width, LENGTH_PENALTY, likeliestTokens(2 * width)),
    };
  },
});

/**
 * The plausible ones among the model's `count` likeliest next tokens, over all beams and whatever their scores so far.
 * At the first step, and if earlier stages have cut all of those, it is the likeliest `count` plausible tokens.
 */
function likeliestTokens(count: number): Shortlist {
  return (verdicts, length) => {
    const leaders = (idsOf: (verdict: Verdict) => number[]): number[][] => {
      const all = verdicts.flatMap((verdict) =>
        idsOf(verdict).map((id) => ({ verdict, id, score: verdict.raw.logprob(id) })),
      );
      const plausible = best(all, count).filter(({ verdict, id }) => verdict.final.indexOf(id) >= 0);
      return verdicts.map((own) => plausible.filter(({ verdict }) => verdict === own).map(({ id }) => id));
    };
    const ids = length > 1 ? leaders(({ raw }) => raw.top(count)) : [];
    return ids.flat().length > 0 ? ids : leaders(({ final }) => [...final.ids]);
  };
}
