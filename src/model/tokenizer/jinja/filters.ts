// Jinja's filters, with Transformers' own `tojson`.
import { dumpJson } from './json';
import { applyOperator, asMarkup, escapeAsMarkup, itemOf } from './operators';
import { pyStr } from './printing';
import {
  capitalizeText,
  lowerText,
  replaceText,
  splitLines,
  stripText,
  titleText,
  upperText,
} from './strings';
import { applyTest } from './tests';
import { isStr, joinTexts, plainText, type Str } from './traced-text';
import {
  pyEquals,
  asGenerator,
  expectInt,
  isNumeric,
  isTruthy,
  itemsOf,
  orderOf,
  pairsOf,
  withParameters,
  type Callable,
  type PyValue,
} from './values';

const nameIn = (value: PyValue): string => plainText(pyStr(value));
const spaces = (width: PyValue): string => (isStr(width) ? plainText(width) : ' '.repeat(expectInt(width)));

/** The filtered value is the first argument. */
const filter = (names: string, body: (...values: PyValue[]) => PyValue): Callable =>
  withParameters(`self ${names}`, body);
const ofText = (body: (text: Str) => PyValue): Callable => filter('', (value) => body(pyStr(value)));
const ofItems = (body: (items: PyValue[]) => PyValue): Callable =>
  filter('', (value) => body(itemsOf(value)));

/** Follows a path such as "function.name". Without one, it is the item itself. */
function follow(item: PyValue, path: PyValue = null): PyValue {
  if (path === null) return item;
  const keys = nameIn(path).split('.');
  return keys.reduce((owner, key) => itemOf(owner, /^\d+$/.test(key) ? BigInt(key) : key), item);
}

function sortKey(item: PyValue, isCased: PyValue, path: PyValue): PyValue {
  const key = follow(item, path);
  return isStr(key) && !isTruthy(isCased) ? lowerText(key) : key;
}

function sorted(value: PyValue, reverse: PyValue, isCased: PyValue, path: PyValue): PyValue[] {
  const sign = isTruthy(reverse) ? -1 : 1;
  return itemsOf(value).toSorted(
    (a, b) => sign * orderOf(sortKey(a, isCased, path), sortKey(b, isCased, path)),
  );
}

function unique(value: PyValue, isCased: PyValue, path: PyValue): PyValue {
  const keys = itemsOf(value).map((item) => sortKey(item, isCased, path));
  return asGenerator(
    itemsOf(value).filter((_, at) => keys.findIndex((key) => pyEquals(key, keys[at])) === at),
  );
}

/** Jinja's `select` and `map` take any false value, such as None, for an empty list. */
const itemsIfAny = (value: PyValue): PyValue[] => (isTruthy(value) ? itemsOf(value) : []);

function selecting(keeps: boolean, hasPath: boolean): Callable {
  return ([value, ...rest]) => {
    const [path, test, other] = hasPath ? rest : [null, ...rest];
    const passes = (item: PyValue): boolean =>
      test === undefined ? isTruthy(item) : applyTest(nameIn(test), item, other);
    return asGenerator(itemsIfAny(value).filter((item) => passes(follow(item, path)) === keeps));
  };
}

const map: Callable = ([value, name, ...rest], named) =>
  asGenerator(
    itemsIfAny(value).map((item) => {
      if (name !== undefined) return applyFilter(nameIn(name), [item, ...rest], named);
      const found = follow(item, named.get('attribute'));
      return found === undefined ? named.get('default') : found;
    }),
  );

function indent(value: PyValue, width: PyValue = 4n, first?: PyValue, blank?: PyValue): Str {
  const lines = splitLines(joinTexts([pyStr(value), '\n'])).map((line, at) =>
    isTruthy(at === 0 ? first : isTruthy(blank) || line) ? joinTexts([spaces(width), line]) : line,
  );
  return joinTexts(lines, '\n');
}

function toJson(value: PyValue, ascii: PyValue, width: PyValue = null, marks?: PyValue, sort?: PyValue): Str {
  return dumpJson(value, {
    ensureAscii: isTruthy(ascii),
    indent: width === null ? undefined : spaces(width),
    separators: isTruthy(marks) ? itemsOf(marks).map(nameIn) : undefined,
    sortKeys: isTruthy(sort),
  });
}

function numberIn(value: PyValue): number | undefined {
  if (isNumeric(value)) return Number(value);
  const isDecimal = isStr(value) && /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i.test(plainText(value));
  return isDecimal ? Number(plainText(value)) : undefined;
}

function toInt(value: PyValue, fallback: PyValue = 0n): PyValue {
  const number = numberIn(value);
  return typeof value === 'bigint' ? value : number === undefined ? fallback : BigInt(Math.trunc(number));
}

const length = filter('', (value) => BigInt(itemsOf(isStr(value) ? plainText(value) : value).length));
const orDefault = filter('default_value boolean', (value, fallback = '', ifFalse) =>
  value === undefined || (isTruthy(ifFalse) && !isTruthy(value)) ? fallback : value,
);

const FILTERS = new Map<string, Callable>(
  Object.entries({
    tojson: filter('ensure_ascii indent separators sort_keys', toJson),
    default: orDefault,
    d: orDefault,
    length,
    count: length,

    string: ofText((text) => text),
    safe: ofText(asMarkup),
    escape: ofText(escapeAsMarkup),
    e: ofText(escapeAsMarkup),
    upper: ofText(upperText),
    lower: ofText(lowerText),
    capitalize: ofText(capitalizeText),
    title: ofText((text) => titleText(text, /[^-\s({[<]+/g)),
    trim: filter('chars', (value, characters) => stripText(pyStr(value), 'both', characters)),
    replace: filter('old new count', (value, old, by, most) =>
      replaceText(pyStr(value), pyStr(old), pyStr(by), most ?? undefined),
    ),
    indent: filter('width first blank', indent),

    int: filter('default', toInt),
    float: filter('default', (value, fallback = 0) => numberIn(value) ?? fallback),
    abs: filter('', (value) => applyOperator('*', value, orderOf(value, 0n) < 0 ? -1n : 1n)),

    list: ofItems((items) => [...items]),
    first: ofItems((items) => items.at(0)),
    last: ofItems((items) => items.at(-1)),
    reverse: filter('', (value) => {
      const items = itemsOf(value).toReversed();
      return isStr(value) ? joinTexts(items as Str[]) : asGenerator(items);
    }),
    join: filter('d attribute', (value, separator, path) =>
      joinTexts(
        itemsOf(value).map((item) => pyStr(follow(item, path))),
        pyStr(separator),
      ),
    ),
    sum: filter('attribute start', (value, path, start = 0n) =>
      itemsOf(value).reduce((total, item) => applyOperator('+', total, follow(item, path)), start),
    ),
    sort: filter('reverse case_sensitive attribute', sorted),
    min: filter('case_sensitive attribute', (value, isCased, path) => sorted(value, false, isCased, path)[0]),
    max: filter('case_sensitive attribute', (value, isCased, path) => sorted(value, true, isCased, path)[0]),
    unique: filter('case_sensitive attribute', unique),
    select: selecting(true, false),
    reject: selecting(false, false),
    selectattr: selecting(true, true),
    rejectattr: selecting(false, true),
    map,

    items: filter('', (value) => asGenerator(value === undefined ? [] : pairsOf(value))),
    dictsort: filter('case_sensitive by reverse', (value, isCased, by, reverse) =>
      sorted(pairsOf(value), reverse, isCased, pyEquals(by, 'value') ? 1n : 0n),
    ),
  }),
);

/** The first of `positional` is the filtered value. */
export function applyFilter(
  name: string,
  positional: PyValue[],
  named: ReadonlyMap<string, PyValue>,
): PyValue {
  const found = FILTERS.get(name);
  if (!found) throw new Error(`the filter "${name}" is not supported`);
  return found(positional, named);
}
