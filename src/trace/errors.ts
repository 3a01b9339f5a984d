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
