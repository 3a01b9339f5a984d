import { InputError, messageOf } from '../../common/errors';

/** `kind` is what the file began as, such as "a Parquet file". */
export function damagedFile(path: string, kind: string, reason: string): InputError {
  const detail = reason.replace(/\p{Cc}+/gu, ' ').slice(0, 100);
  return new InputError(
    `${path} is ${kind} that is cut short or damaged (${detail}). Fetch or save it again.`,
  );
}

/** Runs a library's reader, which throws errors of any type at a file that it cannot make sense of. */
export async function explainDamage<Value>(
  path: string,
  kind: string,
  read: () => Value | Promise<Value>,
): Promise<Value> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof InputError ? error : damagedFile(path, kind, messageOf(error));
  }
}
