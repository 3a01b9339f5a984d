import { InputError } from '../../trace/errors';

export interface Column {
  name: string;
  /** False if the user left it out, and the name is only a default. */
  named: boolean;
}

export interface Row {
  place: string;
  /** One for each wanted column. */
  values: string[];
}

const NAMES_SHOWN = 12;

/** Equal for names that differ only in letter case, accents' encoding, or the spaces around them. */
export function foldName(name: string): string {
  return name.normalize('NFKC').trim().toLowerCase();
}

/** The column's index among the names, or -1. An exact match comes first. `place` begins a message. */
export function findColumn(names: readonly string[], { name }: Column, place: string): number {
  const exact = names.filter((candidate) => candidate === name);
  const found =
    exact.length > 0 ? exact : names.filter((candidate) => foldName(candidate) === foldName(name));
  if (found.length > 1)
    throw new InputError(`${place}: ${found.length} columns are called ${quote(name)}. Rename one.`);
  return names.indexOf(found[0]);
}

export function missingColumn(names: readonly string[], { name }: Column, place: string): InputError {
  const shown = names.slice(0, NAMES_SHOWN).map(quote).join(', ') + (names.length > NAMES_SHOWN ? ', …' : '');
  return new InputError(`${place} has no column ${quote(name)}. Name one that it has: ${shown || 'none'}.`);
}

export function quote(text: string): string {
  return JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);
}
