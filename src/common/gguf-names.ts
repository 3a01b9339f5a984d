// Which model names stand for a GGUF file. It is told by the name alone, so that defaults need no file to be read.
import { DEFAULT_MODEL, type Precision } from './settings';

/** A file, a blob in Ollama's store, `ollama:NAME`, or `OWNER/REPO:QUANT` with or without a revision. */
const GGUF_NAMES = [
  /\.gguf$/i,
  /(^|[/\\])sha256-[\da-f]{64}$/,
  /^ollama:/,
  /^[\w.-]+\/[\w.-]+(@[^:]+)?:[\w.-]+$/,
];

export function namesGguf(id: string): boolean {
  return GGUF_NAMES.some((pattern) => pattern.test(id));
}

export function defaultPrecision(id: string): Precision {
  return namesGguf(id) ? 'stored' : DEFAULT_MODEL.precision;
}
