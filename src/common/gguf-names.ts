// Which model names stand for a GGUF file. It is told by the name alone, so that defaults need no file to be read.
import { DEFAULT_MODEL, type Precision } from './settings';

/** The repository, which may have a revision, and the QUANT, which may be a file's name. */
const HUB_QUANT =
  /^(?:(?:https:\/\/)?(?:huggingface|hf)\.co\/)?(\w[\w.-]*\/\w[\w.-]*(?:@[^:]+)?):([^:\\\p{Cc}]+)$/u;

/** A file, a blob in Ollama's store, `ollama:NAME`, or `OWNER/REPO:QUANT`. */
const GGUF_NAMES = [/\.gguf$/i, /(^|[/\\])sha256-[\da-f]{64}$/, /^ollama:/, HUB_QUANT];

/** Follows "MODEL has no chat template." Many of Ollama's files lack one even though the model is tuned for chat. */
export const NO_GGUF_TEMPLATE =
  "Its GGUF file holds none in Jinja, and Ollama's own templates cannot be run. Choose an instruction-tuned model from the hub, as OWNER/REPO:QUANT, or give plain text with chat off.";

export function splitQuant(id: string): { repository: string; quant: string } | undefined {
  const match = HUB_QUANT.exec(id);
  return match ? { repository: match[1], quant: match[2] } : undefined;
}

export function namesGguf(id: string): boolean {
  return GGUF_NAMES.some((pattern) => pattern.test(id));
}

export function defaultPrecision(id: string): Precision {
  return namesGguf(id) ? 'stored' : DEFAULT_MODEL.precision;
}
