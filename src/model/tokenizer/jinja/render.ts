// Runs a template as Jinja2 does in Transformers' sandbox. The interpreter of @huggingface/jinja has JavaScript's
// rules where Python's differ, as for `strip('\n')`, None and a printed dict, and cannot say where a text came from.
import { evaluateCall, evaluateExpression, evaluateFilter, type Scope } from './expressions';
import { pyStr } from './printing';
import type { Expression, ForLoop, MacroParameter, Statement } from './syntax';
import { joinTexts, plainText, type Str } from './traced-text';
import {
  asKey,
  asTuple,
  Attributes,
  expectInt,
  isTruthy,
  itemsOf,
  pairsOf,
  type Callable,
  type PyDict,
  type PyValue,
} from './values';

/** The sandbox's limit. */
const LONGEST_RANGE = 100_000;

const range: Callable = (bounds) => {
  const [start, stop, step = 1] = (bounds.length === 1 ? [0n, ...bounds] : bounds).map(expectInt);
  const length = Math.ceil((stop - start) / step);
  if (length > LONGEST_RANGE) throw new Error('a range is too long');
  return Array.from({ length }, (_, at) => BigInt(start + at * step));
};

function dict([given]: PyValue[], named: ReadonlyMap<string, PyValue>): PyDict {
  const pairs = given instanceof Map ? pairsOf(given) : itemsOf(given).map(itemsOf);
  return new Map([...pairs, ...named].map(([key, value]) => [asKey(key), value]));
}

const GLOBALS: Record<string, PyValue> = {
  true: true,
  True: true,
  false: false,
  False: false,
  none: null,
  None: null,
  range,
  dict,
  namespace: (positional, named) => new Attributes(dict(positional, named)),
  raise_exception: ([message]) => {
    throw new Error(plainText(pyStr(message)));
  },
};

export function renderTemplate(body: readonly Statement[], variables: Record<string, PyValue>): Str {
  return capture(body, { variables: new Map(Object.entries({ ...GLOBALS, ...variables })) });
}

const within = (outer: Scope): Scope => ({ variables: new Map(), outer });

function capture(body: readonly Statement[], scope: Scope): Str {
  const output: Str[] = [];
  run(body, scope, output);
  return joinTexts(output);
}

type Jump = 'Break' | 'Continue' | undefined;

function run(body: readonly Statement[], scope: Scope, output: Str[]): Jump {
  for (const node of body) {
    const jump = runStatement(node, scope, output);
    if (jump) return jump;
  }
  return undefined;
}

function runStatement(node: Statement, scope: Scope, output: Str[]): Jump {
  switch (node.type) {
    case 'If':
      return run(isTruthy(evaluateExpression(node.test, scope)) ? node.body : node.alternate, scope, output);
    case 'For':
      return runLoop(node, scope, output);
    case 'Break':
    case 'Continue':
      return node.type;
    case 'Set': {
      const value = node.value ? evaluateExpression(node.value, scope) : capture(node.body, within(scope));
      assign(node.assignee, value, scope);
      break;
    }
    case 'Macro':
      scope.variables.set(node.name.value, macro(node.args, node.body, scope));
      break;
    case 'CallStatement':
      output.push(pyStr(evaluateCall(node.call, scope, macro(node.callerArgs ?? [], node.body, scope))));
      break;
    case 'FilterStatement':
      output.push(pyStr(evaluateFilter(node.filter, capture(node.body, within(scope)), scope)));
      break;
    default:
      output.push(pyStr(evaluateExpression(node, scope)));
  }
  return undefined;
}

/** What one pass sets is gone in the next. */
function runLoop({ loopvar, iterable, body, defaultBlock }: ForLoop, scope: Scope, output: Str[]): Jump {
  const scopeFor = (item: PyValue): Scope => {
    const inner = within(scope);
    assign(loopvar, item, inner);
    return inner;
  };
  const items =
    iterable.type === 'SelectExpression'
      ? itemsOf(evaluateExpression(iterable.lhs, scope)).filter((item) =>
          isTruthy(evaluateExpression(iterable.test, scopeFor(item))),
        )
      : itemsOf(evaluateExpression(iterable, scope));
  if (items.length === 0) return run(defaultBlock, within(scope), output);

  const loop: PyDict = new Map([['length', BigInt(items.length)]]);
  const attributes = new Attributes(loop);
  loop.set('cycle', (choices) => choices[Number(loop.get('index0')) % choices.length]);
  for (const [at, item] of items.entries()) {
    const left = items.length - at;
    loop.set('index0', BigInt(at)).set('index', BigInt(at + 1));
    loop.set('revindex0', BigInt(left - 1)).set('revindex', BigInt(left));
    loop.set('first', at === 0).set('last', left === 1);
    loop.set('previtem', items[at - 1]).set('nextitem', items[at + 1]);
    const inner = scopeFor(item);
    inner.variables.set('loop', attributes);
    if (run(body, inner, output) === 'Break') break;
  }
  return undefined;
}

function assign(target: Expression, value: PyValue, scope: Scope): void {
  if (target.type === 'Identifier') {
    scope.variables.set(target.value, value);
  } else if (target.type === 'TupleLiteral') {
    const items = itemsOf(value);
    if (items.length !== target.value.length)
      throw new Error(`cannot unpack ${items.length} values into ${target.value.length}`);
    target.value.forEach((inner, at) => assign(inner, items[at], scope));
  } else {
    const isField = target.type === 'MemberExpression' && !target.computed;
    const owner = isField && evaluateExpression(target.object, scope);
    if (!isField || !(owner instanceof Attributes) || target.property.type !== 'Identifier')
      throw new Error('only a variable or a field of a namespace can be set');
    owner.values.set(target.property.value, value);
  }
}

function macro(parameters: readonly MacroParameter[], body: readonly Statement[], outer: Scope): Callable {
  return (positional, named) => {
    const scope = within(outer);
    const others: PyDict = new Map(named);
    parameters.forEach((parameter, at) => {
      const name = parameter.type === 'Identifier' ? parameter.value : parameter.key.value;
      const isDefault = at >= positional.length && !others.delete(name) && parameter.type !== 'Identifier';
      const given = at < positional.length ? positional[at] : named.get(name);
      scope.variables.set(name, isDefault ? evaluateExpression(parameter.value, scope) : given);
    });
    if (others.delete('caller')) scope.variables.set('caller', named.get('caller'));
    const extras = { kwargs: others, varargs: asTuple(positional.slice(parameters.length)) };
    for (const [name, value] of Object.entries(extras))
      if (!scope.variables.has(name)) scope.variables.set(name, value);
    return capture(body, scope);
  };
}
