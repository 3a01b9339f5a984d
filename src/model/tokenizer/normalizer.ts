// The normalisers of tokenizer.json, as the `tokenizers` package applies them.
import { charsMapNormalizer } from './chars-map';
import { stepsOf, type PipelineStep } from './definition';
import { compilePattern } from './pre-tokenizer';

export type Normalizer = (text: string) => string;

export function createNormalizer(definition: PipelineStep | null): Normalizer {
  const steps = stepsOf(definition).map(createStep);
  return (text) => steps.reduce((normalized, step) => step(normalized), text);
}

function createStep(step: PipelineStep): Normalizer {
  const { type } = step;
  switch (type) {
    case 'NFC':
    case 'NFD':
    case 'NFKC':
    case 'NFKD':
      return (text) => text.normalize(type);
    case 'Lowercase':
      // A character at a time, so that a sigma at the end of a word is like any other.
      return (text) => Array.from(text, (character) => character.toLowerCase()).join('');
    case 'StripAccents':
      return (text) => text.replace(/\p{M}/gu, '');
    case 'Strip':
      return (text) => {
        const rest = step.strip_left ? text.replace(/^\p{White_Space}+/u, '') : text;
        return step.strip_right ? rest.replace(/(?<!\p{White_Space})\p{White_Space}+$/u, '') : rest;
      };
    case 'Prepend':
      return (text) => text && String(step.prepend) + text;
    case 'Replace': {
      const pattern = compilePattern(step.pattern);
      return (text) => text.replace(pattern, () => String(step.content));
    }
    case 'Precompiled':
      return charsMapNormalizer(
        typeof step.precompiled_charsmap === 'string' ? step.precompiled_charsmap : '',
      );
    default:
      throw new Error(`the normalizer ${type}`);
  }
}
