/** A way out that the extension can offer as a button. */
export type Remedy = 'hub-token' | 'hub-unreachable' | 'calibrate' | 'select-model' | 'setup-cuda';

/**
 * A fault in what the user supplied. Its message is one line that names the cause and the way out.
 *
 * @example
 * ```js
 * import { InputError, loadModel } from 'decode-lens';
 *
 * try {
 *   await loadModel('builtin:products');
 * } catch (error) {
 *   if (!(error instanceof InputError)) throw error;
 *   console.log(error.message);
 * }
 * // Prints: There is no builtin:products. Built in: builtin:sums.
 * ```
 */
export class InputError extends Error {
  override readonly name = 'InputError';
  /** @internal */
  readonly remedy?: Remedy;

  constructor(message: string, remedy?: Remedy) {
    super(message);
    this.remedy = remedy;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The user stopped the work, or dismissed a question. It is no fault, and is not reported. */
export function aborted(): Error {
  return Object.assign(new Error('Stopped.'), { name: 'AbortError' });
}

export function isAbort(error: unknown): boolean {
  return error instanceof Error && error.name === 'AbortError';
}

/** Puts the place, such as a file's name or a row, before what is wrong with the input there. */
export function withPlace<Value>(place: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${place}: ${error.message}`) : error;
  }
}
