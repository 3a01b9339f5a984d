import { InputError } from '../../common/errors';
import { lastIds } from '../prefix';
import { defineStage, flag, real, requiredText, type StageSetup } from '../stage';

export const bias = defineStage({
  name: 'bias',
  kind: 'reshape',
  summary: "Adds to a named token's logit, or bans it. Repeat the stage for more tokens.",
  parameters: {
    text: requiredText(
      'The token, leading space included, or #ID. Of a text of several tokens, the last is changed where it would complete the text.',
    ),
    value: real(-5, [-1000, 1000], 'What is added.'),
    ban: flag(false, 'Cut the token instead.'),
  },
  create({ text, value, ban }, setup) {
    const ids = idsOf(text, setup);
    const [stem, last] = [ids.slice(0, -1), ids.slice(-1)];
    if (stem.length > 0) {
      setup.note(
        `bias: ${JSON.stringify(text)} is ${ids.length} tokens, so only its last is changed, after the others.`,
      );
    }
    return {
      apply(p, { prefix }) {
        const recent = lastIds(prefix, stem.length);
        if (!stem.every((id, offset) => recent[offset] === id)) return p;
        return ban ? p.without(last) : p.adjust(last, (logit) => logit + value);
      },
    };
  },
});

function idsOf(text: string, { model, tokenizer }: StageSetup): number[] {
  const ids = /^#\d+$/.test(text)
    ? [Number(text.slice(1))]
    : tokenizer.encode(text, { bare: true }).map(({ id }) => id);
  if (ids.length > 0 && ids.every((id) => id < model.vocabularySize)) return ids;
  throw new InputError(
    `bias: ${JSON.stringify(text)} names no token. Give its text, or an id from #0 to #${model.vocabularySize - 1}.`,
  );
}
