import { splitQuant } from '../../common/gguf-names';

/** A repository on the hub, at a branch, a tag or a commit. */
export interface HubName {
  repository: string;
  revision: string;
  /** Names one of its GGUF models. */
  quant?: string;
}

export type GgufName = Required<HubName>;

/** Models from before the hub had owners, which people still call by their bare names. */
const OWNERS = new Map([
  ['gpt2', 'openai-community'],
  ['gpt2-medium', 'openai-community'],
  ['gpt2-large', 'openai-community'],
  ['gpt2-xl', 'openai-community'],
  ['distilgpt2', 'distilbert'],
  ['roberta-base', 'FacebookAI'],
  ['roberta-large', 'FacebookAI'],
]);

const NAME = /^((?:\w[\w.-]*\/)?\w[\w.-]*)(?:@([\w+][\w.+-]*(?:\/[\w+][\w.+-]*)*))?$/;
const MODEL_PAGE = /^https:\/\/(?:huggingface|hf)\.co\/([^/?#]+(?:\/[^/?#]+)?)(?:\/tree\/([^?#]+?))?\/?$/;

/** Reads `owner/name`, `owner/name@revision`, or the address of a model's page. */
export function parseHubName(id: string): HubName | undefined {
  const page = MODEL_PAGE.exec(id);
  const match = NAME.exec(page ? `${page[1]}@${page[2] ?? 'main'}` : id);
  if (!match || /--|\.\./.test(match[1])) return undefined;
  const [, name, revision = 'main'] = match;
  return { repository: OWNERS.has(name) ? `${OWNERS.get(name)}/${name}` : name, revision };
}

/** Reads `owner/name:QUANT` or `owner/name@revision:QUANT`. */
export function parseGgufName(id: string): GgufName | undefined {
  const parts = splitQuant(id);
  const name = parts && parseHubName(parts.repository);
  return name && { ...name, quant: parts.quant };
}

export function printHubName({ repository, revision, quant }: HubName): string {
  return repository + (revision === 'main' ? '' : `@${revision}`) + (quant ? `:${quant}` : '');
}

/** The names under which Python may have cached a repository: its own, then its bare one. */
export function spellingsOf(repository: string): string[] {
  const [owner, name] = repository.split('/');
  return OWNERS.has(name) && OWNERS.get(name) === owner ? [repository, name] : [repository];
}

/** A Git repository names its commits by SHA-1 or by SHA-256. */
export function isCommit(revision: string): boolean {
  return /^([0-9a-f]{40}|[0-9a-f]{64})$/.test(revision);
}
