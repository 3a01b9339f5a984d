import * as vscode from 'vscode';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { Trace } from '../../formats/trace';
import type { App } from '../app';
import { attempt } from '../faults';
import { toUri } from '../locations';
import type { OpenTrace } from '../traces/open-trace';

/** `ask` is true when a person ran the command, and may be asked for what is missing. */
export interface Caller {
  ask: boolean;
}

export type Command = (app: App, argument: unknown) => Promise<unknown>;

export const location = z
  .union([z.string().min(1), z.custom<vscode.Uri>((value) => value instanceof vscode.Uri)])
  .transform(toUri);
export const halfOpen = z
  .strictObject({ start: z.int().nonnegative(), end: z.int().nonnegative() })
  .refine(({ start, end }) => start <= end, 'start must not be after end');
/** One stop string or a list. */
export const stopStrings = z.union([z.string().transform((one) => [one]), z.array(z.string())]);

/**
 * A program passes one object of arguments: it is asked nothing, gets the result, and sees a fault as a
 * rejection. The palette and the menus pass nothing, or a URI.
 */
export function command<Shape extends z.ZodRawShape>(
  shape: Shape,
  run: (app: App, args: Partial<z.output<z.ZodObject<Shape>>>, caller: Caller) => unknown,
): Command {
  const schema = z.strictObject(shape).partial();
  return async (app, argument) => {
    const isProgram = typeof argument === 'object' && argument !== null && !(argument instanceof vscode.Uri);
    if (!isProgram) return attempt(app, () => run(app, {}, { ask: true }));
    const parsed = schema.safeParse(argument);
    if (parsed.success) return run(app, parsed.data as Parameters<typeof run>[1], { ask: false });
    const [{ path, message }] = parsed.error.issues;
    throw new InputError(`Bad argument${path.length > 0 ? ` ${path.join('.')}` : 's'}: ${message}.`);
  };
}

export function required<Value>(value: Value | undefined, name: string): Value {
  if (value === undefined) throw new InputError(`The argument ${name} is missing.`);
  return value;
}

/** A program gets a copy of the trace, which it cannot harm. */
export function resultFor({ ask }: Caller, open: OpenTrace | undefined): Trace | undefined {
  return ask ? undefined : structuredClone(open?.trace ?? undefined);
}
