// What a checkpoint says of its tokenizer besides the vocabulary, in every place where it may say it.
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import { isRecord } from '../../common/json';
import { readText } from '../../files/text';
import type { Listing } from '../hub/contents';

const addedToken = z.looseObject({
  content: z.string(),
  single_word: z.boolean().optional(),
  lstrip: z.boolean().optional(),
  rstrip: z.boolean().optional(),
  special: z.boolean().optional(),
  normalized: z.boolean().optional(),
});

const templates = z.union([z.string(), z.array(z.object({ name: z.string(), template: z.string() }))]);

const tokenizerConfig = z.looseObject({
  tokenizer_class: z.string().nullish(),
  add_prefix_space: z.boolean().nullish(),
  add_bos_token: z.boolean().nullish(),
  legacy: z.boolean().nullish(),
  added_tokens_decoder: z.record(z.string(), addedToken).nullish(),
  chat_template: templates.nullish(),
});

const endIds = z.union([z.int(), z.array(z.int())]).nullish();
const modelConfig = z.object({
  model_type: z.string().nullish(),
  eos_token_id: endIds,
  text_config: z.object({ eos_token_id: endIds }).nullish(),
});

export type AddedToken = z.infer<typeof addedToken> & { id: number };

export interface TokenizerSettings {
  config: z.infer<typeof tokenizerConfig>;
  modelType?: string;
  /** By role, such as bos_token. */
  specialTokens: Record<string, string | undefined>;
  addedTokens: AddedToken[];
  /** Those of generation_config.json and config.json. */
  endIds: number[];
  chatTemplate?: string;
  /** The template named `tool_use`, for a conversation with tools. */
  toolTemplate?: string;
  /** Why there may be no chat template and what to do then, where the usual advice would mislead. */
  withoutTemplate?: string;
}

export async function readSettings(listing: Listing, folder: string): Promise<TokenizerSettings> {
  const [config, model, generation, roles, added, chat] = await Promise.all([
    readOptional(listing, 'tokenizer_config.json', tokenizerConfig),
    readOptional(listing, 'config.json', modelConfig),
    readOptional(listing, 'generation_config.json', modelConfig),
    readOptional(listing, 'special_tokens_map.json', z.looseObject({})),
    readOptional(listing, 'added_tokens.json', z.record(z.string(), z.int())),
    readOptional(listing, 'chat_template.json', z.object({ chat_template: templates.nullish() })),
  ]);
  const template = listing.names.includes('chat_template.jinja')
    ? await readText(join(folder, 'chat_template.jinja'))
    : (config.chat_template ?? chat.chat_template);
  const named = (wanted: string): string | undefined =>
    Array.isArray(template) ? template.find(({ name }) => name === wanted)?.template : undefined;
  const decoder = config.added_tokens_decoder;
  return {
    config,
    modelType: model.model_type ?? undefined,
    // The two older files count only where tokenizer_config.json does not list the added tokens.
    specialTokens: { ...specialTokensIn(config), ...(decoder ? {} : specialTokensIn(roles)) },
    addedTokens: decoder
      ? Object.entries(decoder).map(([id, token]) => ({ ...token, id: Number(id) }))
      : Object.entries(added).map(([content, id]) => ({ content, id })),
    endIds: [generation, model, model.text_config].flatMap((source) => source?.eos_token_id ?? []),
    chatTemplate: typeof template === 'string' ? template : named('default'),
    toolTemplate: named('tool_use'),
  };
}

/** `own` over `base`. The base's added tokens do not carry over to another vocabulary. */
export function overlaySettings(
  base: TokenizerSettings,
  own: TokenizerSettings,
  hasVocabulary: boolean,
): TokenizerSettings {
  const ownIds = new Set(own.addedTokens.map(({ id }) => id));
  const inherited = hasVocabulary ? [] : base.addedTokens.filter(({ id }) => !ownIds.has(id));
  return {
    config: { ...base.config, ...own.config },
    modelType: base.modelType,
    specialTokens: { ...base.specialTokens, ...own.specialTokens },
    addedTokens: [...inherited, ...own.addedTokens],
    endIds: [...base.endIds, ...own.endIds],
    chatTemplate: own.chatTemplate ?? base.chatTemplate,
    toolTemplate: (own.chatTemplate === undefined ? base : own).toolTemplate,
    withoutTemplate: base.withoutTemplate,
  };
}

/** Needs no folder, so the listing may be the hub's. */
export async function listsChatTemplate(listing: Listing): Promise<boolean> {
  if (listing.names.includes('chat_template.jinja')) return true;
  return (await readSettings(listing, '')).chatTemplate !== undefined;
}

async function readOptional<T>(listing: Listing, name: string, schema: z.ZodType<T>): Promise<T> {
  const result = schema.safeParse(listing.names.includes(name) ? await listing.readJson(name) : {});
  if (result.success) return result.data;
  const field = result.error.issues[0].path.join('.');
  throw new InputError(`"${field}" in ${name} of ${listing.id} has the wrong type. Mend that file.`);
}

function specialTokensIn(file: Record<string, unknown>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(file).flatMap(([role, value]) => {
      const content = isRecord(value) ? value.content : value;
      return role.endsWith('_token') && typeof content === 'string' ? [[role, content]] : [];
    }),
  );
}
