/** A way out that the extension can offer as a button. */
export type Remedy = 'hub-token' | 'hub-unreachable' | 'calibrate' | 'select-model';

/** A fault in what the user supplied. Its message is one line that names the cause and the way out. */
export class InputError extends Error {
  override readonly name = 'InputError';

  constructor(
    message: string,
    readonly remedy?: Remedy,
  ) {
    super(message);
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

/** Parses a file's text, and puts the file's name before what is wrong with it. */
export function parseNamed<Value>(name: string, text: string, parse: (text: string) => Value): Value {
  try {
    return parse(text);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${name}: ${error.message}`) : error;
  }
}
