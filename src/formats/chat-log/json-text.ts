// Places in a JSON text. JSON.parse reads the values, and jsonc-parser says where they are.
import {
  createScanner,
  getLocation,
  parse,
  parseTree,
  printParseErrorCode,
  type Node,
  type ParseError,
} from 'jsonc-parser';
import type { JsonPath, SourceOf } from './shapes';

/** A half-open range of a text's UTF-16 units. */
export interface JsonRange {
  start: number;
  end: number;
}

const STRICT = { disallowComments: true, allowTrailingComma: false };

/** The parser recurses, so a text that is nested thousands of levels deep overflows the stack. */
function unlessTooDeep<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

/** As much of the text's first value as can be made out. */
export function parseLeniently(text: string): unknown {
  return unlessTooDeep((): unknown => parse(text));
}

export interface FoundValue extends JsonRange {
  /** False if the path leads nowhere, or into a string. The range is then of the last value on the way. */
  isExact: boolean;
}

/** Finds values by their paths in the valid JSON that is in `range`. */
export function valueFinder(text: string, range: JsonRange): (path: JsonPath) => FoundValue {
  const root = unlessTooDeep(() => parseTree(text.slice(range.start, range.end)));
  return (path) => {
    if (!root) return { ...range, isExact: false };
    let [node, isExact] = [root, true];
    for (const step of path) {
      const child = childOf(node, step);
      isExact = child !== undefined;
      if (!child) break;
      node = child;
    }
    const start = range.start + node.offset;
    return { start, end: start + node.length, isExact };
  };
}

/** The texts of the values in a text that is all valid JSON. */
export function sourceFinder(text: string): SourceOf {
  let find: ReturnType<typeof valueFinder> | undefined;
  return (path) => exactSource(text, (find ??= valueFinder(text, { start: 0, end: text.length }))(path));
}

/** `sourceOf` for what is inside the value at `path`, which may be stored as JSON text in a string. */
export function sourceWithin(value: unknown, path: JsonPath, sourceOf: SourceOf): SourceOf {
  if (typeof value !== 'string') return sourceOf;
  const find = sourceFinder(value);
  return (inner) => find(inner.slice(path.length));
}

export function exactSource(text: string, { start, end, isExact }: FoundValue): string | undefined {
  return isExact ? text.slice(start, end) : undefined;
}

/** Of a key that is there twice, JSON.parse keeps the last. */
function childOf({ type, children = [] }: Node, step: string | number): Node | undefined {
  if (typeof step === 'number') return type === 'array' ? children[step] : undefined;
  return type === 'object'
    ? children.findLast((property) => property.children![0].value === step)?.children![1]
    : undefined;
}

/** The objects and lists in the list that the text opens with. They need not be valid, nor the list closed. */
export function* itemsOfList(text: string): Generator<JsonRange> {
  const scanner = createScanner(text, true);
  let [depth, start] = [0, 0];
  while (scanner.getPosition() < text.length) {
    scanner.scan();
    const at = scanner.getTokenOffset();
    if (text[at] === '{' || text[at] === '[') {
      if (++depth === 2) start = at;
    } else if (text[at] === '}' || text[at] === ']') {
      if (--depth === 1) yield { start, end: at + 1 };
    }
  }
  if (depth > 1) yield { start, end: text.length };
}

const SYNTAX_FAULTS: Record<string, string> = {
  PropertyNameExpected: 'a name in double quotes is expected',
  ValueExpected: 'a value is expected',
  ColonExpected: 'a colon is missing',
  CommaExpected: 'a comma is missing, or a quotation mark in the text is not written as \\"',
  CloseBraceExpected: 'a closing } is missing',
  CloseBracketExpected: 'a closing ] is missing',
  EndOfFileExpected: 'more follows the value, and JSON Lines has each value on a line of its own',
  InvalidCommentToken: 'JSON has no comments',
  UnexpectedEndOfString: 'a string is not closed, or a line break in it is not written as \\n',
  InvalidUnicode: 'a \\u lacks its four digits',
  InvalidEscapeCharacter: 'a backslash is not written as \\\\',
  InvalidCharacter: 'a tab or another control character is not escaped',
};

export interface SyntaxFault {
  offset: number;
  reason: string;
  /** Of the value in which the fault is, or after which. */
  path: JsonPath;
}

/** The first fault of a text that JSON.parse refused. */
export function findSyntaxFault(text: string): SyntaxFault | undefined {
  return unlessTooDeep(() => {
    const errors: ParseError[] = [];
    parse(text, errors, STRICT);
    if (errors.length === 0) return undefined;
    const [{ offset }] = errors;
    return { offset, reason: reasonFor(text, errors[0]), path: getLocation(text, offset).path };
  });
}

function reasonFor(text: string, { error, offset }: ParseError): string {
  if (text[offset] === "'") return 'JSON takes double quotes, not single ones';
  if (text.startsWith('```', offset)) return 'a Markdown fence is no part of JSON';
  if (/[\]}]/.test(text.charAt(offset)) && text.slice(0, offset).trimEnd().endsWith(','))
    return 'JSON takes no comma after the last item';
  return (
    SYNTAX_FAULTS[printParseErrorCode(error)] ??
    'this is no JSON value, or a quotation mark before it is not written as \\"'
  );
}
