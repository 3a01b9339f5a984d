// Lists and objects that were written into a cell as text: by JSON, by Python's `repr`, or by NumPy's `str`.

/** Stands for the `...` that NumPy writes in place of the middle of a long array. */
export const ELLIPSIS = Symbol('...');

const MAX_DEPTH = 32;
const STRING = /u?(?:'[^'\\]*(?:\\.[^'\\]*)*'|"[^"\\]*(?:\\.[^"\\]*)*")/sy;
const NUMBER = /[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?/iy;
const CONSTANT = /True|False|None|nan|\.\.\./y;
const CONSTANTS: Record<string, unknown> = {
  True: true,
  False: false,
  None: null,
  nan: null,
  '...': ELLIPSIS,
};
/** NumPy's wrappers, as in `array(['a'], dtype=object)` and `np.str_('a')`. */
const CALL = /(?:array|list|np\.\w+)\(/y;
const CALL_END = /(?:,\s*(?:shape=\([\d, ]*\)|dtype=[^(),]+)\s*)*\)/y;
/** Those that `repr` writes. Any other backslash is text, as in `'\frac12'`. */
const ESCAPE = /\\(?:x[\da-f]{2}|u[\da-f]{4}|U00(?:0[\da-f]|10)[\da-f]{4}|[nrt\\'"])/g;
const ESCAPES: Record<string, string | undefined> = { n: '\n', r: '\r', t: '\t' };

class NoLiteral extends Error {}

/** The list or object that the whole text spells, or undefined. `['a' 'b']` gives `['a', 'b']`. */
export function parseLiteral(text: string): unknown {
  const source = text.trim();
  if (!/^(\[.*\]|\{.*\})$/s.test(source)) return undefined;
  try {
    return JSON.parse(source);
  } catch {
    return parsePython(source);
  }
}

function parsePython(source: string): unknown {
  let at = 0;

  function take(pattern: RegExp): string | undefined {
    while (/\s/.test(source.charAt(at))) at++;
    pattern.lastIndex = at;
    const token = pattern.exec(source)?.[0];
    at += token?.length ?? 0;
    return token;
  }

  function expect(pattern: RegExp): string {
    const token = take(pattern);
    if (token === undefined) throw new NoLiteral();
    return token;
  }

  /** Python puts commas between items, and NumPy only spaces. */
  function items<Item>(end: RegExp, item: () => Item): Item[] {
    const found: Item[] = [];
    while (!take(end)) {
      if (found.length > 0 && !/[\s,]/.test(source[at - 1])) throw new NoLiteral();
      found.push(item());
      take(/,/y);
    }
    return found;
  }

  function value(depth: number): unknown {
    if (depth > MAX_DEPTH) throw new NoLiteral();
    const inner = (): unknown => value(depth + 1);
    if (take(/\[/y)) return items(/\]/y, inner);
    if (take(/\(/y)) return items(/\)/y, inner);
    if (take(/\{/y)) return Object.fromEntries(items(/\}/y, () => entry(inner)));
    if (take(CALL)) {
      const wrapped = inner();
      expect(CALL_END);
      return wrapped;
    }
    const string = take(STRING);
    if (string) return unquote(string);
    const constant = take(CONSTANT);
    return constant ? CONSTANTS[constant] : Number(expect(NUMBER));
  }

  function entry(inner: () => unknown): [string, unknown] {
    const key = take(NUMBER) ?? unquote(expect(STRING));
    expect(/:/y);
    return [key, inner()];
  }

  try {
    const whole = value(0);
    return at === source.length ? whole : undefined;
  } catch (error) {
    if (error instanceof NoLiteral) return undefined;
    throw error;
  }
}

function unquote(string: string): string {
  return string
    .slice(string.startsWith('u') ? 2 : 1, -1)
    .replace(ESCAPE, (escape) =>
      escape.length > 2
        ? String.fromCodePoint(parseInt(escape.slice(2), 16))
        : (ESCAPES[escape[1]] ?? escape[1]),
    );
}
