// The value of an expression in a template.
import { applyFilter } from './filters';
import { applyOperator, attributeOf, itemOf, sliceOf } from './operators';
import type { Call, Expression, Name, Operator } from './syntax';
import { applyTest } from './tests';
import { asKey, asTuple, isTruthy, itemsOf, pairsOf, type PyValue } from './values';

export interface Scope {
  variables: Map<string, PyValue>;
  outer?: Scope;
}

const COMPARISON = /^([<>]=?|[=!]=|in)$/;

export function evaluateExpression(node: Expression, scope: Scope): PyValue {
  const of = (inner: Expression): PyValue => evaluateExpression(inner, scope);
  switch (node.type) {
    case 'Identifier': {
      let holder = scope;
      while (holder.outer && !holder.variables.has(node.value)) holder = holder.outer;
      return holder.variables.get(node.value);
    }
    case 'StringLiteral':
    case 'FloatLiteral':
      return node.value;
    case 'IntegerLiteral':
      return BigInt(node.value);
    case 'ArrayLiteral':
      return node.value.map(of);
    case 'TupleLiteral':
      return asTuple(node.value.map(of));
    case 'ObjectLiteral':
      return new Map([...node.value].map(([key, value]) => [asKey(of(key)), of(value)]));
    case 'MemberExpression': {
      const [owner, { property }] = [of(node.object), node];
      if (property.type === 'SliceExpression') {
        const bounds = [property.start, property.stop, property.step].map((bound) =>
          bound ? of(bound) : null,
        );
        return sliceOf(owner, bounds);
      }
      return !node.computed && property.type === 'Identifier'
        ? attributeOf(owner, property.value)
        : itemOf(owner, of(property));
    }
    case 'BinaryExpression': {
      const [operator, left] = [node.operator.value, of(node.left)];
      if (operator === 'and') return isTruthy(left) ? of(node.right) : left;
      if (operator === 'or') return isTruthy(left) ? left : of(node.right);
      const before = node.left.type === 'BinaryExpression' ? node.left : undefined;
      // a < b < c means a < b and b < c.
      if (before && isChained(before.operator, node.operator))
        return isTruthy(left) && applyOperator(operator, of(before.right), of(node.right));
      return applyOperator(operator, left, of(node.right));
    }
    case 'UnaryExpression':
      if (node.operator.value === 'not') return !isTruthy(of(node.argument));
      return applyOperator(node.operator.value, 0n, of(node.argument));
    case 'CallExpression':
      return evaluateCall(node, scope);
    case 'FilterExpression':
      return evaluateFilter(node.filter, of(node.operand), scope);
    case 'TestExpression':
      return applyTest(node.test.value, of(node.operand)) !== node.negate;
    case 'SelectExpression':
      return isTruthy(of(node.test)) ? of(node.lhs) : undefined;
    case 'Ternary':
      return of(isTruthy(of(node.condition)) ? node.trueExpr : node.falseExpr);
  }
}

function isChained(first: Operator, second: Operator): boolean {
  return first.depth === second.depth && COMPARISON.test(first.value) && COMPARISON.test(second.value);
}

/** `caller` is the body of a `{% call %}` block. */
export function evaluateCall({ callee, args }: Call, scope: Scope, caller?: PyValue): PyValue {
  const callable = evaluateExpression(callee, scope);
  if (typeof callable !== 'function') {
    const name = callee.type === 'MemberExpression' ? callee.property : callee;
    throw new Error(`there is no function${name.type === 'Identifier' ? ` "${name.value}"` : ' to call'}`);
  }
  const [positional, named] = argumentsOf(args, scope);
  return callable(positional, caller ? named.set('caller', caller) : named);
}

export function evaluateFilter(filter: Name | Call, value: PyValue, scope: Scope): PyValue {
  if (filter.type === 'Identifier') return applyFilter(filter.value, [value], new Map());
  if (filter.callee?.type !== 'Identifier') throw new Error('a filter has no name');
  const [positional, named] = argumentsOf(filter.args, scope);
  const words = filter.callee.value.split(' ');
  if (words[0] === 'is') return applyTest(words.at(-1)!, value, positional[0]) !== (words[1] === 'not');
  return applyFilter(filter.callee.value, [value, ...positional], named);
}

function argumentsOf(nodes: Call['args'], scope: Scope): [PyValue[], Map<string, PyValue>] {
  const [positional, named] = [new Array<PyValue>(), new Map<string, PyValue>()];
  for (const node of nodes) {
    if (node.type === 'KeywordArgumentExpression')
      named.set(node.key.value, evaluateExpression(node.value, scope));
    else if (node.type === 'SpreadExpression')
      positional.push(...itemsOf(evaluateExpression(node.argument, scope)));
    else if (node.type === 'KeywordSpreadExpression')
      for (const [key, value] of pairsOf(evaluateExpression(node.argument, scope)))
        named.set(key as string, value);
    else positional.push(evaluateExpression(node, scope));
  }
  return [positional, named];
}
