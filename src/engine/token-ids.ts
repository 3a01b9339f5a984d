// Whether ids from a trace or from the user mean something to the model at hand.
import { InputError } from '../common/errors';
import { precisionLabel } from '../common/precision';
import { isSameRevision } from '../common/revision';
import type { ModelInfo, Run, Token } from '../formats/trace';
import { editsField } from '../trace/edits';
import { isSameModel, isSameReader } from '../trace/runs';
import type { LoadedModel } from './loaded-model';

/** A token given by its id, or as text that makes exactly one. `role` says in a refusal what it was for. */
export function tokenId(
  token: number | string,
  { model, tokenizer, info }: LoadedModel,
  role?: string,
): number {
  if (typeof token === 'number') {
    if (Number.isInteger(token) && token >= 0 && token < model.vocabularySize) return token;
    throw new InputError(
      `${info.id} has no token ${token}: its ids run from 0 to ${model.vocabularySize - 1}.`,
    );
  }
  const ids = tokenizer.encode(token, { bare: true }).map(({ id }) => id);
  if (ids.length === 1 && tokenizer.label(ids[0]) === token) return ids[0];
  // SentencePiece puts a space before a text, which would turn "ing" into " ing".
  for (let id = 0; id < model.vocabularySize; id++) if (tokenizer.label(id) === token) return id;
  const parts = ids.slice(0, 8).map((id) => JSON.stringify(tokenizer.label(id)));
  const wayOut = parts.length > 0 ? `Choose one of its parts: ${parts.join(', ')}.` : 'Give some text.';
  throw new InputError(`${role ? `${role} ` : ''}${JSON.stringify(token)} is not one token. ${wayOut}`);
}

/** Refuses a model that cannot add to the trace. Of one that can but is another, returns a note. */
export function checkTracedModel(
  traced: ModelInfo,
  tokens: readonly Pick<Token, 'id' | 'text'>[],
  open: LoadedModel,
): string | undefined {
  const { info } = open;
  const refusal = (fault: string): InputError =>
    new InputError(
      `The trace was made with ${traced.id}, and ${info.id} ${fault}. Use that model, or analyze the text anew.`,
      'select-model',
    );
  const isSame = isSameRevision(traced, info);
  const readsAlike = traced.tokenizer
    ? traced.tokenizer === info.tokenizer
    : isSame || spellsAlike(tokens, open);
  if (!readsAlike) throw refusal('has another tokenizer');
  if (traced.layers !== info.layers) throw refusal(`has ${info.layers} layers, not ${traced.layers}`);
  for (const { id } of tokens) tokenId(id, open);
  if (isSameModel(traced, info)) return undefined;
  if (isSame && traced.precision === info.precision)
    return `The trace was made by a release that rounded ${info.precision} in another way, so these numbers differ from its own. Analyze the text anew to compare like with like.`;
  return `Made with ${info.id} (revision ${info.revision.slice(0, 7)}, ${precisionLabel(info)}), unlike the trace's first run.`;
}

/** For a trace from another program, which has no digest of its tokenizer. */
function spellsAlike(tokens: readonly Pick<Token, 'id' | 'text'>[], { tokenizer }: LoadedModel): boolean {
  const plain = tokens.filter(({ text }) => /^[ -~]+$/.test(text));
  return plain.every(({ id, text }) => tokenizer.label(id).trim() === text.trim());
}

/** The fields of a run that was not made with the trace's own model and lens, or was made under edits. */
export function ownModel(traced: ModelInfo, { info, edited }: LoadedModel): Pick<Run, 'model' | 'edits'> {
  const isSame = isSameReader(traced, info) && traced.lens?.steers === info.lens?.steers;
  return { ...(!isSame && { model: info }), ...editsField(edited?.edits) };
}
