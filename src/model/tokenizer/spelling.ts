// What a token stands for, in bytes, and how those bytes read as text.
import { isUtf8 } from 'node:buffer';

/** Byte-level vocabularies write a printable Latin-1 byte as itself, and the others from U+0100 on. */
const UNPRINTABLE_BYTES = Array.from({ length: 256 }, (_, byte) => byte).filter(
  (byte) => byte <= 0x20 || (byte >= 0x7f && byte <= 0xa0) || byte === 0xad,
);

export function byteLevelBytes(token: string): Uint8Array {
  const bytes = Array.from(token, (character): number | undefined => {
    const code = character.charCodeAt(0);
    return code < 0x100 ? code : UNPRINTABLE_BYTES[code - 0x100];
  });
  return bytes.every((byte) => byte !== undefined) ? Uint8Array.from(bytes) : Buffer.from(token);
}

/** How SentencePiece spells a byte that it falls back to. */
export function byteToken(byte: number): string {
  return `<0x${byte.toString(16).toUpperCase().padStart(2, '0')}>`;
}

export function sentencePieceBytes(token: string): Uint8Array {
  const fallback = /^<0x([0-9A-F]{2})>$/.exec(token);
  return fallback ? Buffer.from(fallback[1], 'hex') : Buffer.from(token.replaceAll('▁', ' '));
}

/** Gives the text that each run of bytes completes. */
export function textCompleter(): (bytes: Uint8Array) => string {
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  return (bytes) => decoder.decode(bytes, { stream: true });
}

/** Whole characters as themselves, and any other byte as <0xF0>. */
export function labelBytes(data: Uint8Array): string {
  const bytes = Buffer.from(data);
  if (isUtf8(bytes)) return bytes.toString();
  let label = '';
  for (let start = 0; start < bytes.length;) {
    const length = [1, 2, 3, 4].find((count) => isUtf8(bytes.subarray(start, start + count)));
    label += length
      ? bytes.toString('utf8', start, start + length)
      : `<0x${bytes[start].toString(16).toUpperCase()}>`;
    start += length ?? 1;
  }
  return label;
}
