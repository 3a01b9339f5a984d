// A template's syntax tree. @huggingface/jinja parses it, and does not export the types of its nodes.
import { parse, tokenize } from '@huggingface/jinja';

export type Expression =
  | Name
  | Call
  | { type: 'StringLiteral'; value: string }
  | { type: 'IntegerLiteral' | 'FloatLiteral'; value: number }
  | { type: 'ArrayLiteral' | 'TupleLiteral'; value: Expression[] }
  | { type: 'ObjectLiteral'; value: Map<Expression, Expression> }
  | { type: 'MemberExpression'; object: Expression; property: Expression | Slice; computed: boolean }
  | { type: 'BinaryExpression'; operator: Operator; left: Expression; right: Expression }
  | { type: 'UnaryExpression'; operator: { value: string }; argument: Expression }
  | { type: 'FilterExpression'; operand: Expression; filter: Name | Call }
  | { type: 'TestExpression'; operand: Expression; negate: boolean; test: Name }
  | { type: 'SelectExpression'; lhs: Expression; test: Expression }
  | { type: 'Ternary'; condition: Expression; trueExpr: Expression; falseExpr: Expression };

export type Statement =
  | Expression
  | ForLoop
  | { type: 'If'; test: Expression; body: Statement[]; alternate: Statement[] }
  | { type: 'Set'; assignee: Expression; value: Expression | null; body: Statement[] }
  | { type: 'Macro'; name: Name; args: MacroParameter[]; body: Statement[] }
  | { type: 'CallStatement'; call: Call; callerArgs: MacroParameter[] | null; body: Statement[] }
  | { type: 'FilterStatement'; filter: Name | Call; body: Statement[] }
  | { type: 'Break' }
  | { type: 'Continue' };

export interface Name {
  type: 'Identifier';
  value: string;
}

export interface Call {
  type: 'CallExpression';
  callee: Expression;
  args: (Expression | Keyword | Spread)[];
}

export interface ForLoop {
  type: 'For';
  loopvar: Expression;
  iterable: Expression;
  body: Statement[];
  defaultBlock: Statement[];
}

export type MacroParameter = Name | Keyword;

/** `depth` counts the parentheses around it, which the tree does not show. */
export type Operator = { value: string; depth?: number };
type Keyword = { type: 'KeywordArgumentExpression'; key: Name; value: Expression };
type Spread =
  | { type: 'SpreadExpression'; argument: Expression }
  | { type: 'KeywordSpreadExpression'; argument: Expression };
type Slice = { type: 'SliceExpression'; start?: Expression; stop?: Expression; step?: Expression };

type Lexeme = ReturnType<typeof tokenize>[number];

/** As Transformers reads a template: with `trim_blocks`, `lstrip_blocks` and `{% generation %}`. */
export function parseJinja(template: string): Statement[] {
  // Jinja reads every line end as \n, which matters for a file that Git checked out with CRLF.
  const source = template.replace(/\r\n?/g, '\n').replace(/\n$/, '');
  const lexemes: Lexeme[] = [];
  const addText = (value: string): void => void (value && lexemes.push({ type: 'Text', value }));
  let done = 0;
  // The library's own white space control also changes text and string literals that only look like a tag's end.
  for (let opening; (opening = nextTag(source, done));) {
    const { index, tag, raw } = opening;
    const isBlock = tag[1] !== '{';
    let text = source.slice(done, index);
    const lineStart = source.slice(0, index).lastIndexOf('\n') + 1;
    if (tag[2] === '-') text = text.trimEnd();
    else if (isBlock && tag[2] !== '+' && lineStart >= done && source.slice(lineStart, index).trim() === '')
      text = source.slice(done, lineStart);
    addText(text);

    if (raw !== undefined) addText(raw);
    else if (tag[1] !== '#') lexemes.push(...lexemesOf(tag));

    done = index + tag.length;
    if (tag.at(-3) === '-') done = source.length - source.slice(done).trimStart().length;
    else if (isBlock && tag.at(-3) !== '+' && source[done] === '\n') done++;
  }
  addText(source.slice(done));
  try {
    return parse(lexemes).body as Statement[];
  } catch (error) {
    throw error instanceof TypeError ? new Error('a block is not closed') : error;
  }
}

const RAW = /^\{%[-+]?\s*raw\s*(?:-%\}\s*|%\})(.*?)(?:\s*\{%-|\{%\+?)\s*endraw\s*[-+]?%\}/s;
/** What matters for finding a tag's end: strings and braces. */
const CODE_PARTS = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[{}]/gs;

/** The next comment, statement, expression or whole raw block. */
function nextTag(source: string, from: number): { index: number; tag: string; raw?: string } | undefined {
  const ahead = source.slice(from).search(/\{[{%#]/);
  if (ahead < 0) return undefined;
  const [index, rest] = [from + ahead, source.slice(from + ahead)];
  const [whole, raw]: (string | undefined)[] = RAW.exec(rest) ?? /^\{#.*?#\}/s.exec(rest) ?? [];
  if (whole) return { index, tag: whole, raw };
  let depth = 0;
  for (const { 0: part, index: at } of rest.matchAll(CODE_PARTS)) {
    depth += Number(part === '{') - Number(part === '}');
    if (depth === 0) return { index, tag: rest.slice(0, at + 1) };
  }
  throw new Error('a tag is not closed');
}

function lexemesOf(tag: string): Lexeme[] {
  const code = tag
    .slice(2, -2)
    .replace(/^[-+]|[-+]$/g, '')
    // The block only marks the assistant's text. Like a filter block, it has a scope of its own.
    .replace(/^\s*generation\s*$/, 'filter string')
    .replace(/^\s*endgeneration\s*$/, 'endfilter');
  return withPrecedence(withTestsAsFilters(tokenize(`${tag.slice(0, 2)} ${code} ${tag.slice(-2)}`)));
}

/** In Jinja `~` binds more tightly than `+` and less than `*`. The parser has no level between those two. */
function withPrecedence(lexemes: Lexeme[]): (Lexeme & Operator)[] {
  const product = 'MultiplicativeBinaryOperator';
  const hasProduct = lexemes.some(({ type }) => type === product);
  let depth = 0;
  return lexemes.map(({ type, value }) => {
    depth += Number(type === 'OpenParen') - Number(type === 'CloseParen');
    return {
      type: type === 'AdditiveBinaryOperator' && value === '~' && !hasProduct ? product : type,
      value,
      depth,
    };
  });
}

/** After these words, a test has no argument. */
const AFTER_TEST = new Set(['and', 'or', 'else', 'if', 'is', 'in', 'not']);

/** The parser knows no test with an argument, so `is not eq 1` becomes a filter of that name: `| "is not eq"(1)`. */
function withTestsAsFilters(lexemes: Lexeme[]): Lexeme[] {
  const isWord = (at: number, word: string): boolean =>
    lexemes[at].type === 'Identifier' && lexemes[at].value === word;
  for (let at = 0; at < lexemes.length - 3; at++) {
    if (!isWord(at, 'is')) continue;
    const words = lexemes.slice(at, at + (isWord(at + 1, 'not') ? 3 : 2));
    const next = lexemes[at + words.length];
    const name = words.map(({ value }) => value).join(' ');
    const filter: Lexeme[] = [
      { type: 'Pipe', value: '|' },
      { type: 'Identifier', value: name },
    ];
    if (next.type === 'OpenParen') lexemes.splice(at, words.length, ...filter);
    else if (next.type.endsWith('Literal') || (next.type === 'Identifier' && !AFTER_TEST.has(next.value))) {
      const call: Lexeme[] = [{ type: 'OpenParen', value: '(' }, next, { type: 'CloseParen', value: ')' }];
      lexemes.splice(at, words.length + 1, ...filter, ...call);
    }
  }
  return lexemes;
}
