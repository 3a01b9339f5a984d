import { isUtf8 } from 'node:buffer';
import { InputError } from '../common/errors';

type ByteOrder = 'little' | 'big';

const SAVE_AS_UTF8 = 'Save it as UTF-8.';

/** Formats that people mistake for text, by their first bytes in Latin-1. */
const SIGNATURES = [
  ['PK\x03\x04', 'is a workbook, a document or a ZIP archive. Export it as text or CSV.'],
  ['\xd0\xcf\x11\xe0', 'is an Office file that is old or has a password. Export it as text or CSV.'],
  ['%PDF-', 'is a PDF. Export it as text.'],
  ['PAR1\x15', 'is a Parquet file. Export it as JSONL or CSV.'],
  ['\x1f\x8b', 'is compressed with gzip. Unpack it.'],
  ['\x28\xb5\x2f\xfd', 'is compressed with zstd. Unpack it.'],
  ['\xfd7zXZ\0', 'is compressed with xz. Unpack it.'],
  ['BZh91AY&', 'is compressed with bzip2. Unpack it.'],
  ['\xff\xfe\0\0', `is in UTF-32. ${SAVE_AS_UTF8}`],
  ['\0\0\xfe\xff', `is in UTF-32. ${SAVE_AS_UTF8}`],
];

/** Bytes 0x80 to 0x9F, where Windows-1252 departs from Latin-1. Node 20's TextDecoder gets these wrong. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Control characters other than tab, the line ends, form feed, and a terminal's bell, backspace and escape. */
// eslint-disable-next-line no-control-regex
const BINARY = /[\0-\x06\x0e-\x19\x1c-\x1f]/;

/**
 * What Western text in Windows-1252 does not hold, and text in other code pages soon does: an unassigned
 * byte, a whole word of accented letters, or a sign or an accented capital in the middle of a word.
 */
const NOT_WESTERN = /[\x81\x8d\x8f\x90\x9d]|[À-ÿ]{4}|[a-z][À-ÖØ-Þƒ†‡ˆ‰¡-¬¯±³¸-¿][a-z]|[^\0-\x7f\xa0…—–]{6}/;

/** A character of two to four bytes in UTF-8, seen in Latin-1. */
const UTF8_SEQUENCE =
  /[\xc2-\xc5][\x80-\xbf]|[\xe0-\xe8\xea-\xef][\x80-\xbf]{2}|\xf0[\x90-\xbf][\x80-\xbf]{2}/;

/**
 * Reads UTF-8 and UTF-16, each with or without a byte-order mark, and Windows-1252. Line ends stay as they
 * are. Anything else is refused; `name` stands for the file in that message.
 */
export function decodeText(data: Uint8Array, name = 'The file'): string {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  const head = bytes.toString('latin1', 0, 8);
  const foreign = SIGNATURES.find(([signature]) => head.startsWith(signature));
  if (foreign) throw new InputError(`${name} ${foreign[1]}`);

  const order = utf16Order(bytes);
  const text = order ? decodeUtf16(bytes, order, name) : isUtf8(bytes) ? bytes.toString() : undefined;
  if (text === undefined ? BINARY.test(bytes.toString('latin1')) : text.includes('\0')) {
    throw new InputError(`${name} holds binary data, not text. If it is text, save it as UTF-8.`);
  }
  return text?.replace(/^\ufeff+/, '') ?? decodeWindows1252(bytes, name);
}

/** Without a mark, UTF-16 shows in the zero that is one half of each space, digit and Latin letter. */
function utf16Order(bytes: Buffer): ByteOrder | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'little';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'big';
  if (bytes.length % 2 === 1) return undefined;
  const sample = bytes.subarray(0, 1 << 16);
  const zeros = [0, 0];
  sample.forEach((byte, index) => (zeros[index % 2] += Number(byte === 0)));
  const [even, odd] = zeros;
  if (Math.max(even, odd) <= Math.max(2 * Math.min(even, odd), sample.length / 40)) return undefined;
  return odd > even ? 'little' : 'big';
}

function decodeUtf16(bytes: Buffer, order: ByteOrder, name: string): string {
  if (bytes.length % 2 === 0) {
    const text = (order === 'big' ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
    if (!/\p{Surrogate}/u.test(text)) return text;
  }
  throw new InputError(`${name} looks like UTF-16 but is cut short or damaged. ${SAVE_AS_UTF8}`);
}

function decodeWindows1252(bytes: Buffer, name: string): string {
  const latin1 = bytes.toString('latin1');
  if (UTF8_SEQUENCE.test(latin1)) {
    const line = latin1.split('\n').findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
    throw new InputError(`${name}, line ${line}: damaged UTF-8, or another encoding. ${SAVE_AS_UTF8}`);
  }
  const text = latin1.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252[byte.charCodeAt(0) - 0x80]);
  const odd = text.search(NOT_WESTERN);
  if (odd < 0) return text;
  const line = text.slice(0, odd).split('\n').length;
  throw new InputError(`${name}, line ${line}: not UTF-8, UTF-16 or Windows-1252. ${SAVE_AS_UTF8}`);
}
