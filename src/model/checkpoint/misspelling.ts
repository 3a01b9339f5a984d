// Which model on this machine was meant by a name that leads to none.
import { InputError } from '../../common/errors';
import { isWithinOneEdit } from '../../common/spelling';
import { parseHubName } from '../hub/name';

/** Nothing has shown that a model of this name exists, so the name may be misspelt. */
export class UnknownModelError extends InputError {}

/** The nearest of the `known` ids, if one is a letter away, or differs only in its case, its owner or its tag. */
export function meantModel(id: string, known: readonly string[]): string | undefined {
  const typed = spellingOf(id);
  // Another revision of the same model is no matter of spelling.
  if (known.some((other) => spellingOf(other).repository === typed.repository && id === id.trim()))
    return undefined;
  const tests: ((other: Spelling) => boolean)[] = [
    ({ whole }) => whole === typed.whole,
    ({ whole }) => isWithinOneEdit(whole, typed.whole),
    ({ name }) => name === typed.name,
    ({ name }) => typed.name === typed.whole && isWithinOneEdit(name, typed.name),
    ({ untagged }) => untagged === typed.untagged,
  ];
  return tests.flatMap((test) => known.filter((other) => test(spellingOf(other)))).at(0);
}

interface Spelling {
  repository: string;
  /** In lower case, with its owner and without. */
  whole: string;
  name: string;
  /** Without Ollama's tag or the hub's QUANT too. */
  untagged: string;
}

function spellingOf(id: string): Spelling {
  const repository = parseHubName(id.trim())?.repository ?? id.trim();
  const whole = repository.toLowerCase().replace(/:latest$/, '');
  const name = whole.replace(/^(builtin|ollama):/, '').replace(/^.*[/\\]/s, '');
  return { repository, whole, name, untagged: name.replace(/:.*/s, '') };
}
