// Which precision a model runs at when none is given, and how a precision is shown.
import { defaultPrecision, namesGguf } from './gguf-names';
import { PRECISIONS, type Precision } from './settings';

/** Raise it with any change to how int8 and int4 round, or a resumed experiment would mix old and new numbers. */
export const ROUNDING_VERSION = 2;

/** Whether we round the weights ourselves. */
export function isRounded(precision: string): boolean {
  return precision === 'int8' || precision === 'int4';
}

/** Whether a GGUF file of this type holds weights that were rounded to fewer than 16 bits. */
export function isQuantisedFile(fileType: string | undefined): boolean {
  return fileType !== undefined && !/^B?F(16|32)$/.test(fileType);
}

/**
 * The precision of a model that takes another's place, or runs beside it. It is the other's, unless either is a GGUF:
 * that one was rounded already, and only it can run as stored.
 */
export function inheritedPrecision(
  id: string,
  from: { id: string; precision: string } | undefined,
  ownPrecision: (id: string) => Precision = defaultPrecision,
): Precision {
  const precision = PRECISIONS.find((name) => name === from?.precision);
  if (!from || !precision) return ownPrecision(id);
  const isKept = id === from.id || !(namesGguf(id) || namesGguf(from.id) || precision === 'stored');
  return isKept ? precision : ownPrecision(id);
}

/** A GGUF that runs as stored goes by its file's type, such as Q4_K_M. */
export function precisionLabel({ precision, fileType }: { precision: string; fileType?: string }): string {
  return precision === 'stored' && fileType ? fileType : precision;
}
