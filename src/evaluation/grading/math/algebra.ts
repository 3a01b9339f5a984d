// Evaluates a LaTeX formula with Compute Engine. That library is large, so this file is a bundle of its own,
// loaded when the first formula is met.
import { createContext, Script } from 'node:vm';
import { ComputeEngine } from '@cortex-js/compute-engine';
import { parseDecimal, quotient, type Rational } from './rational';

export type Complex = readonly [re: number, im: number];

export interface Evaluation {
  variables: string[];
  /** The formula's values at fixed points, which depend only on its variables' names. One, if it has none. */
  values: Complex[];
  exact?: Rational;
}

const TIME_LIMIT_MS = 5000;
/** Enough digits that cancellation leaves a double's worth. */
const DIGITS = 40;
/** Of both signs, so that |x| is not x, and near 1, so that a high power does not hide the other terms. */
const POINTS = [0.6180339, 1.3247179, -0.7390851, -1.4655712, 2.685452];
/** A model's text may name anything that the library knows, such as an assignment or a random number. */
const OPERATORS = new Set(
  (
    'Add Subtract Negate Multiply Divide Rational Complex Power Square Sqrt Root Exp Ln Log Lg Lb Abs Floor Ceil ' +
    'Factorial Factorial2 Binomial Choose Sin Cos Tan Cot Sec Csc Arcsin Arccos Arctan Arccot Arcsec Arccsc Sinh ' +
    'Cosh Tanh Degrees Min Max GCD LCM Sum Product Limits'
  ).split(' '),
);
/** Undeclared, a(b + c) would be a call, and D or N one of the library's functions. e, i and pi keep their meanings. */
const VARIABLES = [
  ...'abcdfghjklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ',
  ...'alpha beta delta theta lambda mu rho sigma tau phi psi omega'.split(' '),
];

let engine: ComputeEngine | undefined;
const sandbox = createContext({});
const call = new Script('work()');

function newEngine(): ComputeEngine {
  const created = new ComputeEngine();
  created.precision = DIGITS;
  created.pushScope();
  for (const name of VARIABLES) created.declare(name, 'real');
  // The first parse builds the library's tables, which should not count against a formula's time.
  created.parse('1+\\sqrt{2}').N();
  return created;
}

/** Undefined if it is no formula with a value. V8 ends the work at the time limit, wherever it is. */
export function evaluate(latex: string, timeLimit = TIME_LIMIT_MS): Evaluation | 'timeout' | undefined {
  const own = (engine ??= newEngine());
  sandbox.work = () => {
    own.pushScope();
    const evaluation = evaluateIn(own, latex);
    own.popScope();
    return evaluation;
  };
  try {
    return call.runInContext(sandbox, { timeout: timeLimit }) as Evaluation | undefined;
  } catch (error) {
    // It was left in the middle of its work.
    engine = undefined;
    return (error as { code?: string }).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT' ? 'timeout' : undefined;
  }
}

function evaluateIn(own: ComputeEngine, latex: string): Evaluation | undefined {
  const formula = own.parse(latex);
  if (!formula.isValid || !isAllowed(formula.json)) return undefined;
  const variables = [...formula.unknowns].sort();
  // Exact trigonometry is slow, and only long whole numbers and fractions need exactness.
  const isArithmetic =
    variables.length === 0 && !/"(?:Arc)?(?:sin|cos|tan|cot|sec|csc)/i.test(JSON.stringify(formula.json));
  const exact = isArithmetic ? rationalOf(formula.evaluate().json) : undefined;
  const values: Complex[] = [];
  for (let point = 0; point < (variables.length > 0 ? POINTS.length : 1); point++) {
    const at = Object.fromEntries(variables.map((name) => [name, valueOf(name, point)]));
    const { re, im } = formula.subs(at).N();
    values.push([re, im]);
  }
  return exact || values.some((value) => value.every(Number.isFinite))
    ? { variables, values, exact }
    : undefined;
}

function valueOf(name: string, point: number): number {
  const code = [...name].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)!) % 997, 0);
  // At the first two points all variables are positive, as roots and logarithms want them.
  const base = POINTS[point < 2 ? point : (point + code) % POINTS.length];
  return Number((base * (1 + ((code * (point + 7)) % 101) / 400)).toFixed(7));
}

function isAllowed(json: unknown): boolean {
  if (typeof json === 'string') return !json.startsWith("'");
  return !Array.isArray(json) || (OPERATORS.has(String(json[0])) && json.slice(1).every(isAllowed));
}

/** The library gives a rounded result all its digits, so a decimal with fewer is exact. */
function rationalOf(json: unknown): Rational | undefined {
  if (Array.isArray(json)) {
    const [above, below] = json[0] === 'Rational' ? json.slice(1).map(rationalOf) : [];
    return above && below && quotient(above, below);
  }
  const text = String(typeof json === 'object' && json !== null && 'num' in json ? json.num : json);
  const isRounded = text.includes('.') && text.length > (typeof json === 'number' ? 14 : DIGITS - 10);
  return isRounded ? undefined : parseDecimal(text);
}
