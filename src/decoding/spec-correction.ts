// Guesses what a spec that does not parse was meant to be. The guess is only ever shown, and never run.
import { isWithinOneEdit } from '../common/spelling';
import type { StageDescription } from './description';

export interface Correction {
  /** Joined and spelt as a spec is. Its values may still be wrong. */
  spec: string;
  /** A sentence on the chief thing that had to change. */
  reason: string;
}

interface Word {
  text: string;
  /** The punctuation between it and its neighbours, without spaces. */
  before: string;
  after: string;
}

const WORD = /"(?:[^"\\]|\\.)*"|-?[\d.]+e\+\d+|(?:(?!->)[^\s,;|&+:=(){}>"→])+/gi;
const CONJUNCTION = /^(and|then)$/i;
/** A name this short is a letter away from too many other words. */
const SHORT_NAME = 4;
/** What Transformers and llama.cpp call our stages, as `lettersOf` spells it. */
const OTHER_NAMES = new Map([
  ['temp', 'temperature'],
  ['nucleus', 'top-p'],
  ['typicalp', 'typical'],
  ['repeatpenalty', 'repetition-penalty'],
  ['norepeatngramsize', 'no-repeat'],
  ['epsiloncutoff', 'epsilon'],
  ['etacutoff', 'eta'],
  ['numbeams', 'beam'],
]);

const JOIN = 'The stages of a strategy are joined with "+".';
const COLON = "A colon stands between a stage's name and its values.";
const KEYS = "A stage's further values are written as in top-k:20,eos=true.";

/** Undefined if the joins, the names and the punctuation are not what is wrong. */
export function correctSpec(spec: string, stages: readonly StageDescription[]): Correction | undefined {
  const words = wordsOf(spec);
  const calls: { name: string; keys: string[]; values: string[] }[] = [];
  const reasons: string[] = [];
  for (let at = 0; at < words.length; at++) {
    const { text, before, after } = words[at];
    const call = calls.at(-1);
    const stage = meantStage(text, stages);
    const isFirstValue = call?.values.length === 0 && call.keys.length > 0 && !before.includes('+');
    const isAttached = isFirstValue && /[:=(]/.test(before);
    // led has the key temperature, and in `led:8, temperature:0.7` it is still the stage that is meant.
    const isKeyed = after === '=' || (after === ':' && (isAttached || !stage));
    const key = call?.keys.find((known) => lettersOf(known) === lettersOf(text));
    if (call && key && isKeyed && at + 1 < words.length && (!stage || /^[,:(]?$/.test(before))) {
      if (isFirstValue && before !== ':') reasons.push(COLON);
      if (key !== text || after !== '=' || (!isFirstValue && before !== ',')) reasons.push(KEYS);
      call.values.push(`${key}=${words[++at].text}`);
    } else if (call && after !== '=' && (isAttached || (isFirstValue && /^-?\.?\d/.test(text)))) {
      if (before !== ':') reasons.push(COLON);
      call.values.push(text);
    } else {
      if (!stage && (reasons.length === 0 || !/^\W*\p{L}/u.test(text))) return undefined;
      if (stage && call && before !== '+') reasons.unshift(JOIN);
      if (stage && stage.name !== text) reasons.push(`There is no strategy stage ${quoted(text)}.`);
      calls.push({
        name: stage?.name ?? text,
        keys: stage?.parameters.map(({ key }) => key) ?? [],
        values: [],
      });
      // The parser will name the unknown stage.
      if (!stage) break;
    }
  }
  const written = calls.map(({ name, values }) => (values.length > 0 ? `${name}:${values.join(',')}` : name));
  return reasons.length > 0 ? { spec: written.join('+'), reason: reasons[0] } : undefined;
}

function wordsOf(spec: string): Word[] {
  const matches = [...spec.matchAll(WORD)].filter(
    ({ 0: text, index }) => !CONJUNCTION.test(text) || /[:=]\s*$/.test(spec.slice(0, index)),
  );
  const gap = (at: number): string => {
    const from = at === 0 ? 0 : matches[at - 1].index + matches[at - 1][0].length;
    return spec.slice(from, matches.at(at)?.index).replace(/\s/g, '');
  };
  return matches.map(({ 0: text }, at) => ({ text, before: gap(at), after: gap(at + 1) }));
}

function meantStage(word: string, stages: readonly StageDescription[]): StageDescription | undefined {
  const letters = lettersOf(word);
  const same =
    stages.find(({ name }) => name === word) ??
    stages.find(({ name }) => lettersOf(name) === letters) ??
    stages.find(({ name }) => name === OTHER_NAMES.get(letters));
  const near = stages.filter(
    ({ name }) => lettersOf(name).length > SHORT_NAME && isWithinOneEdit(lettersOf(name), letters),
  );
  return same ?? (near.length === 1 ? near[0] : undefined);
}

function lettersOf(text: string): string {
  return text.toLowerCase().replace(/[^a-z0-9]/g, '');
}

/** A key that was copied from JSON has its quotes already. */
function quoted(word: string): string {
  return JSON.stringify(word.replace(/^"(.*)"$/s, '$1'));
}
