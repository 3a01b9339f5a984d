// The GGUF models among a repository's or a folder's files, and the QUANT that names each.
import { InputError } from '../../common/errors';
import { partNames } from '../gguf/header';

export interface Quant {
  /** Such as Q4_K_M, or the file's name if no such word tells it from the others. */
  name: string;
  /** All its parts, in order. */
  files: string[];
}

const TYPE_WORD = /(?<=^|[-._/])(UD-)?([IT]?Q\d(_[A-Z\d]{1,3})*|B?F16|FP16|F32|MXFP4(_MOE)?)(?=[-./])/gi;
/** Image encoders, importance matrices, heads for drafting, and the shadow files of macOS. */
const NO_MODEL = /mmproj|^imatrix|imatrix\.gguf$|^mtp-|^\._/i;
/** The hub's names become paths in the cache. */
const UNSAFE = /[\\:\p{Cc}]|(^|\/)\.{0,2}(\/|$)/u;
const MOST_LISTED = 40;

/** Goes by the name. Only the first part of a split file counts. */
export function isGgufModel(fileName: string): boolean {
  const ending = /-(\d{5})-of-\d{5}\.gguf$/i.exec(fileName);
  const isFirst = !ending || Number(ending[1]) === 1;
  // Some publishers put "imatrix" after the type, in the name of a model that was made with one.
  const isOther = NO_MODEL.test(fileName) && !(/imatrix/i.test(fileName) && typeWordOf(fileName));
  return /\.gguf$/i.test(fileName) && isFirst && !isOther;
}

/** `names` have slashes between their folders. A split file that lacks a part is left out. */
export function findQuants(names: readonly string[]): Quant[] {
  const present = new Set(names);
  const whole = names
    .filter((name) => isGgufModel(name.slice(name.lastIndexOf('/') + 1)) && !UNSAFE.test(name))
    .map(partNames)
    .filter((files) => files.every((file) => present.has(file)));
  // Some repositories hold each model twice: as one file, and split.
  const models = whole.filter(
    ([first, second]) => !second || !present.has(first.replace(/-\d{5}-of-\d{5}(?=\.gguf$)/i, '')),
  );
  const words = models.map(([first]) => typeWordOf(first));
  return models
    .map((files, index) => {
      const word = words[index];
      return { name: word && words.indexOf(word) === words.lastIndexOf(word) ? word : files[0], files };
    })
    .sort((a, b) => a.name.localeCompare(b.name, 'en'));
}

/** By its type, in either case, or by the name of one of its files. */
export function findQuant(names: readonly string[], wanted: string): Quant | undefined {
  const quants = findQuants(names);
  const named = (name: string): Quant | undefined =>
    quants.find((quant) => quant.name === name.toUpperCase() || quant.files.includes(name));
  // Unsloth's UD-Q4_K_XL is widely called Q4_K_XL. Its other UD types often have a namesake without the prefix.
  return named(wanted) ?? (/_XL$/i.test(wanted) ? named(`UD-${wanted}`) : undefined);
}

export function noSuchQuant(repository: string, names: readonly string[], wanted: string): InputError {
  const quants = findQuants(names);
  const isShared = quants.some(({ files }) => typeWordOf(files[0]) === wanted.toUpperCase());
  const fault =
    quants.length === 0
      ? `has no GGUF model. Name it without ":${wanted}"`
      : `has ${isShared ? 'more than one' : 'no'} ${wanted}. After the colon, name one of these: ${listed(quants.map(({ name }) => name))}`;
  return new InputError(`${repository} ${fault}.`, 'select-model');
}

/** Completes "MODEL has only GGUF weights." */
export function howToNameGguf(id: string, names: readonly string[], isOnHub: boolean): string {
  const quants = findQuants(names);
  if (quants.length === 0) return 'None of them is a whole model. Name another.';
  return isOnHub
    ? `Name one as ${id}:QUANT, where QUANT is one of these: ${listed(quants.map(({ name }) => name))}.`
    : `Name one of its files: ${listed(quants.map(({ files }) => files[0]))}.`;
}

function typeWordOf(name: string): string | undefined {
  return name.match(TYPE_WORD)?.at(-1)?.toUpperCase();
}

function listed(names: readonly string[]): string {
  const more = names.length > MOST_LISTED ? ` and ${names.length - MOST_LISTED} more` : '';
  return names.slice(0, MOST_LISTED).join(', ') + more;
}
