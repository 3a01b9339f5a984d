// What the workbook library leaves out. It reads an error or a formula with no result as an empty cell,
// and tells nothing of number formats, merged cells or hidden sheets.
import { posix } from 'node:path';
import { Parser } from './libraries';

/** A workbook's XML files, by their paths in its archive. */
export type WorkbookFiles = Record<string, Uint8Array>;

export interface CellMarkup {
  /** The cell's `t` attribute: `e` for an error, `str` for a formula's text, `n` for a number. */
  type: string;
  /** The stored value. A date is a count of days. */
  stored: string;
  formula: boolean;
  /** False if the workbook's writer left its formulas for the next spreadsheet program to work out. */
  calculated: boolean;
  /** Its number format, such as `0.0%`. Empty for General. */
  format: string;
}

export interface SheetMarkup {
  name: string;
  hidden: boolean;
  /** By `cellKey`, for errors, formulas and numbers with a format. */
  cells: Map<number, CellMarkup>;
  /** The rows of each merged range, and its first column, from 0. */
  merges: { top: number; bottom: number; column: number }[];
  /** How far the cells with a value reach. */
  height: number;
  width: number;
}

type Attributes = Record<string, string | undefined>;

const MAX_COLUMNS = 16_384;
/** The formats that a file gives by number alone, of those that change how a value reads (ECMA-376, 18.8.30). */
const BUILT_IN_FORMATS: Record<string, string | undefined> = {
  9: '0%',
  10: '0.00%',
  16: 'd-mmm',
  17: 'mmm-yy',
  18: 'h:mm AM/PM',
  19: 'h:mm:ss AM/PM',
  20: 'h:mm',
  21: 'h:mm:ss',
  45: 'mm:ss',
  46: '[h]:mm:ss',
  47: 'mmss.0',
};

export const cellKey = (row: number, column: number): number => row * MAX_COLUMNS + column;

/** The sheets that hold cells, in the order of their tabs. `position` counts from 1 and includes charts. */
export function readMarkup(parts: WorkbookFiles): (SheetMarkup & { position: number })[] {
  const relations = elements(parts['xl/_rels/workbook.xml.rels'], 'Relationship');
  const partOf = ({ Target = '' }: Attributes = {}): Uint8Array | undefined =>
    parts[posix.resolve('/xl', Target).slice(1)];
  const formats = numberFormats(partOf(relations.find(({ Type }) => Type?.endsWith('/styles'))));
  const [{ fullCalcOnLoad = '0' } = {}] = elements(parts['xl/workbook.xml'], 'calcPr');
  const calculated = ['0', 'false'].includes(fullCalcOnLoad);
  return elements(parts['xl/workbook.xml'], 'sheet').flatMap(
    ({ name = '', state = 'visible', id }, index) => {
      const relation = relations.find(({ Id }) => Id === id);
      if (!relation?.Type?.endsWith('/worksheet')) return [];
      return {
        name,
        hidden: state !== 'visible',
        position: index + 1,
        ...scanSheet(partOf(relation), formats, calculated),
      };
    },
  );
}

/** By the number of a cell's style. */
function numberFormats(styles: Uint8Array | undefined): string[] {
  const codes = new Map(
    elements(styles, 'numFmt', 'numFmts').map((format) => [format.numFmtId, format.formatCode]),
  );
  return elements(styles, 'xf', 'cellXfs').map(
    ({ numFmtId = '0' }) => codes.get(numFmtId) ?? BUILT_IN_FORMATS[numFmtId] ?? '',
  );
}

function scanSheet(
  xml: Uint8Array | undefined,
  formats: string[],
  calculated: boolean,
): Omit<SheetMarkup, 'name' | 'hidden'> {
  const sheet: ReturnType<typeof scanSheet> = { cells: new Map(), merges: [], height: 0, width: 0 };
  let cell: CellMarkup | undefined;
  let [row, column] = [0, 0];
  walk(
    xml,
    (name, parent, attributes) => {
      if (name === 'c' && parent === 'row') {
        const { r = '', t = 'n', s = '0' } = attributes();
        [row, column] = positionOf(r);
        cell = {
          type: t,
          stored: '',
          formula: false,
          calculated,
          format: t === 'n' ? (formats[Number(s)] ?? '') : '',
        };
      } else if (name === 'mergeCell') {
        const [first, last = first] = (attributes().ref ?? '').split(':').map(positionOf);
        sheet.merges.push({ top: first[0], bottom: last[0], column: first[1] });
      } else if (cell && parent === 'c') {
        cell.formula ||= name === 'f';
        if (cell.formula || cell.format || cell.type === 'e') sheet.cells.set(cellKey(row, column), cell);
        sheet.height = Math.max(sheet.height, row + 1);
        sheet.width = Math.max(sheet.width, column + 1);
      }
    },
    (text, parent) => {
      if (cell && parent === 'v') cell.stored = text;
    },
  );
  return sheet;
}

/** `B3` is row 2 and column 1. */
function positionOf(address: string): [row: number, column: number] {
  const [, letters, digits] = /^([A-Z]{1,3})(\d{1,7})$/.exec(address) ?? [];
  if (!letters) throw new Error('a cell has no address');
  return [
    Number(digits) - 1,
    [...letters].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0) - 1,
  ];
}

/** The attributes of each element of that name, or only of those in a certain parent. */
function elements(xml: Uint8Array | undefined, wanted: string, within?: string): Attributes[] {
  const found: Attributes[] = [];
  walk(xml, (name, parent, attributes) => {
    if (name === wanted && (within ?? parent) === parent) found.push(attributes());
  });
  return found;
}

/** Names are given without their namespace's prefix, which differs between writers. */
function walk(
  xml: Uint8Array | undefined,
  onElement: (name: string, parent: string | undefined, attributes: () => Attributes) => void,
  onText?: (text: string, parent: string | undefined) => void,
): void {
  if (!xml) return;
  const local = (name: string): string => name.slice(name.indexOf(':') + 1);
  const open: string[] = [];
  const parser = new Parser();
  parser.on('openTag', (name, attributes, decode) => {
    onElement(local(name), open.at(-1), () =>
      Object.fromEntries(Object.entries(attributes()).map(([key, value]) => [local(key), decode(value)])),
    );
    open.push(local(name));
  });
  parser.on('closeTag', () => open.pop());
  parser.on('text', (text) => onText?.(text, open.at(-1)));
  parser.parse(new TextDecoder().decode(xml));
}
