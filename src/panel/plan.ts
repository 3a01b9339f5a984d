// From what the re-decode bar holds to the branches that it asks for.
import { InputError } from '../common/errors';
import type { StageDescription } from '../decoding/description';
import { parseSpec, printSpec } from '../decoding/spec';
import type { Mode, Run } from '../formats/trace';
import { range } from '../metrics/statistics';
import type { BranchRequest } from './protocol';

export const MAX_BRANCHES = 32;
export const MAX_SEED = Number.MAX_SAFE_INTEGER;

/** A numeric parameter of the stage at this index of a spec. */
export interface SweepParameter {
  stage: number;
  key: string;
  label: string;
  /** A few values around the present one, to start from. */
  suggestion: string;
}

export type Variation =
  | { kind: 'once' }
  | { kind: 'samples'; count: number }
  /** Of the first strategy. `values` is as typed: numbers between commas or spaces. */
  | { kind: 'sweep'; knob: Pick<SweepParameter, 'stage' | 'key'> | undefined; values: string };

/** The function's result, or the message of the InputError that it throws. */
export function valueOrFault<Value>(make: () => Value): { value?: Value; fault?: string } {
  try {
    return { value: make() };
  } catch (error) {
    if (error instanceof InputError) return { fault: error.message };
    throw error;
  }
}

/** What is wrong with a spec, if anything. */
export function faultOf(spec: string, stages: readonly StageDescription[]): string | undefined {
  return valueOrFault(() => parseSpec(spec, stages)).fault;
}

/** The parameters of a spec that can be swept. A wrong spec has none. */
export function sweepParametersOf(spec: string, stages: readonly StageDescription[]): SweepParameter[] {
  const calls = valueOrFault(() => parseSpec(spec, stages)).value ?? [];
  return calls.flatMap(({ description, args }, stage) =>
    description.parameters.flatMap((parameter) => {
      if (parameter.type !== 'number') return [];
      const { key, min, max, integer } = parameter;
      const now = Number(args[key] ?? parameter.default);
      const around = (now === 0 ? [0, 0.5, 1] : [0.5, 0.75, 1, 1.5].map((factor) => now * factor))
        .map((value) => (integer ? Math.round(value) : value === now ? now : Number(value.toPrecision(2))))
        .map((value) => Math.min(max, Math.max(min, value)));
      return {
        stage,
        key,
        label: `${key} of ${description.name}`,
        suggestion: [...new Set(around)].join(', '),
      };
    }),
  );
}

/**
 * A branch's stop strings, unless the user gives others: its parent's. Analysed text has none of its own, so writing
 * on from it takes those of the setting, as Generate does.
 */
export function inheritedStop(
  parent: Pick<Run, 'stop' | 'strategy'>,
  mode: Mode,
  setting: string[],
): string[] {
  return parent.stop ?? (parent.strategy === null && mode === 'continue' ? setting : []);
}

/** Throws an InputError that says what to change. */
export function planBranches(
  specs: readonly string[],
  variation: Variation,
  stages: readonly StageDescription[],
): BranchRequest[] {
  const printed = specs.map((spec) => printSpec(parseSpec(spec, stages)));
  if (variation.kind === 'sweep') printed.splice(0, 1, ...sweep(printed[0], variation, stages));
  const branches = [...new Set(printed)].flatMap((strategy): BranchRequest[] =>
    variation.kind === 'samples'
      ? range(variation.count).map((sample) => ({ strategy, sample }))
      : [{ strategy }],
  );
  checkBranchCount(branches.length);
  return branches;
}

export function checkBranchCount(count: number): void {
  if (count > MAX_BRANCHES)
    throw new InputError(`That makes ${count} branches, and ${MAX_BRANCHES} can run at once. Ask for fewer.`);
}

/** The numbers that were typed between commas or spaces. */
export function numbersIn(typed: string): number[] {
  const words = typed.split(/[\s,;]+/).filter(Boolean);
  const wrong = words.find((word) => !Number.isFinite(Number(word)));
  if (wrong === undefined) return words.map(Number);
  throw new InputError(`${JSON.stringify(wrong)} is not a number. Write values as in 0.5, 0.7, 0.9.`);
}

function sweep(
  spec: string,
  { knob, values }: Extract<Variation, { kind: 'sweep' }>,
  stages: readonly StageDescription[],
): string[] {
  if (!knob) throw new InputError(`${spec} has no number to sweep. Choose a strategy such as top-p:0.9.`);
  const numbers = numbersIn(values);
  if (numbers.length === 0)
    throw new InputError(`Give the values of ${knob.key} to try, with commas between.`);
  const calls = parseSpec(spec, stages);
  const call = calls[knob.stage];
  return numbers.map((number) => {
    const varied = calls.with(knob.stage, { ...call, args: { ...call.args, [knob.key]: number } });
    // Parsing checks the parameter's range.
    return printSpec(parseSpec(printSpec(varied), stages));
  });
}
