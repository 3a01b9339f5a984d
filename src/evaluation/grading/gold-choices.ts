// A data set names the right choice by its letter, its text or its index, and counts from 0 or from 1. One row
// cannot show which, so the whole column decides.
export const LETTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ';

export interface ChoiceRow {
  accepted: readonly string[];
  choices: readonly string[];
}

export interface GoldChoices {
  /** For each row, its right letters. Undefined if one of its gold answers names no choice. */
  letters: (string[] | undefined)[];
  /** The number of the first choice, if the gold answers are indexes. */
  firstIndex?: number;
  /** Present if the column could be read in another way too. */
  warning?: string;
}

/** With this many rows, some gold answer should be the first choice. */
const TELLING_ROWS = 12;

/** pandas writes 1.0 where a column of whole numbers has a gap. */
function indexOf(gold: string): number | undefined {
  return /^-?\d{1,3}(?:\.0)?$/.test(gold.trim()) ? Number(gold) : undefined;
}

function byText(gold: string, choices: readonly string[]): number {
  const exact = choices.findIndex((choice) => choice.trim() === gold.trim());
  return exact >= 0
    ? exact
    : choices.findIndex((choice) => choice.trim().toLowerCase() === gold.trim().toLowerCase());
}

function byLetter(gold: string): number {
  const letter = /^\(?([a-z])(?:\)?\.?$|[.)] )/i.exec(gold.trim())?.[1];
  return letter ? LETTERS.indexOf(letter.toUpperCase()) : -1;
}

export function readGoldChoices(rows: readonly ChoiceRow[]): GoldChoices {
  const golds = rows.flatMap(({ accepted, choices }) => accepted.map((gold) => ({ gold, choices })));
  const isLetter = ({ gold, choices }: (typeof golds)[number]): boolean =>
    choices[byLetter(gold)] !== undefined;
  const numbered = golds.filter(({ gold }) => indexOf(gold) !== undefined);
  const countsFrom = (first: number): boolean =>
    numbered.every(({ gold, choices }) => choices[indexOf(gold)! - first] !== undefined);
  const areTexts = golds.every(({ gold, choices }) => byText(gold, choices) >= 0);
  const areLabels = golds.every((one) => isLetter(one) || indexOf(one.gold) !== undefined);
  // Among letters, as in ARC, the numbers are labels and begin at 1.
  const firsts = numbered.length < golds.length ? [1, 0] : [0, 1];
  const firstIndex =
    numbered.length > 0 && areLabels ? (firsts.find(countsFrom) ?? (areTexts ? undefined : 0)) : undefined;

  const positionOf = (gold: string, choices: readonly string[]): number => {
    const index = indexOf(gold);
    if (firstIndex !== undefined && index !== undefined) return index - firstIndex;
    const [text, letter] = [byText(gold, choices), byLetter(gold)];
    return (areLabels && choices[letter] !== undefined) || text < 0 ? letter : text;
  };
  const letters = rows.map(({ accepted, choices }) => {
    const positions = accepted.map((gold) => positionOf(gold, choices));
    return positions.every((at) => choices[at] !== undefined)
      ? positions.map((at) => LETTERS[at])
      : undefined;
  });

  const read = `The gold answers were read as indexes of the choices, from ${firstIndex}`;
  const way = 'If that is wrong, give them as letters.';
  if (firstIndex !== undefined && areTexts)
    return { letters, firstIndex, warning: `${read}, but each is also the text of a choice. ${way}` };
  const mayCountFrom1 = firstIndex === 0 && numbered.length >= TELLING_ROWS && countsFrom(1);
  return {
    letters,
    firstIndex,
    warning: mayCountFrom1 ? `${read}, but none of them is 0. ${way}` : undefined,
  };
}

/** As a prompt lists them, and as the letters of an output are read. */
export function listChoices(choices: readonly string[]): string {
  return choices.map((choice, index) => `${LETTERS[index]}. ${choice}`).join('\n');
}
