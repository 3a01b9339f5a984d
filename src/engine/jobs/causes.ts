// The jobs that ask why a token or a span was written.
import { attribute } from '../../causes/attribution';
import type { MaskedContext } from '../../causes/masked-context';
import { patch } from '../../causes/patching';
import { findSources } from '../../causes/sources';
import { checkPredicted, type RunText } from '../../causes/traced-text';
import type { Attribution, Patching, Sources } from '../../causes/types';
import { tokensIn } from '../../decoding/prefix';
import { encodePrompt } from '../../decoding/prompt';
import { idsAfterChange } from '../../decoding/typed-text';
import type { ModelRunner } from '../../model/runtime/model-runner';
import { editKey } from '../../trace/edits';
import { checkEditsFit, investigated } from '../edits';
import type { Job } from '../job';
import type { LoadedModel } from '../loaded-model';
import { checkCharacters } from '../passes';
import type { AttributeRequest, PatchRequest, SourcesRequest } from '../protocol';
import { checkTracedModel, tokenId } from '../token-ids';

/** For each model in memory, the contexts that were last scored, and under which adapter and edits. */
const scored = new WeakMap<ModelRunner, { key: string; contexts: MaskedContext[] }>();

export function attributeJob(request: AttributeRequest, job: Job): Promise<Attribution> {
  const { position, against, head, sublayers } = request;
  checkPredicted({ start: position, end: position + 1 }, request.tokens.length);
  return job.models.use(request, job, async (open) => {
    const notes = tracedTextNotes(request, open);
    checkEditsFit(open, position);
    const ids = request.tokens.slice(0, position + 1).map(({ id }) => id);
    const rival = against === undefined ? undefined : tokenId(against, open, 'The rival');
    const result = await attribute(investigated(open), { ids, rival, head, sublayers }, job.signal);
    return { ...result, notes: [...notes, ...result.notes] };
  });
}

export function sourcesJob(request: SourcesRequest, job: Job): Promise<Sources> {
  checkPredicted(request.span, request.tokens.length);
  return job.models.use(request, job, async (open) => {
    const notes = tracedTextNotes(request, open);
    const key = JSON.stringify([open.info.revision, request.edits?.map(editKey) ?? []]);
    if (scored.get(open.runner)?.key !== key) scored.set(open.runner, { key, contexts: [] });
    const { contexts } = scored.get(open.runner)!;
    const result = await findSources(investigated(open), { ...request, contexts }, job);
    return { ...result, notes: [...notes, ...result.notes] };
  });
}

export function patchJob(request: PatchRequest, job: Job): Promise<Patching> {
  const { clean, corrupt, chat } = request;
  if (typeof clean === 'string') checkCharacters('The clean prompt', clean);
  checkCharacters('The corrupt prompt', corrupt);
  return job.models.use(request, job, async (open) => {
    const encode = (text: string): number[] =>
      tokensIn(encodePrompt(text, chat, open.tokenizer).segments).map(({ id }) => id);
    const notes = typeof clean === 'string' ? [] : tracedTextNotes(clean, open);
    const prompts =
      typeof clean === 'string'
        ? { clean: encode(clean), corrupt: encode(corrupt) }
        : {
            clean: clean.tokens.map(({ id }) => id),
            corrupt: idsAfterChange(clean.tokens, corrupt, open.tokenizer),
          };
    const [target, rival] = [
      tokenId(request.target, open, 'The target'),
      tokenId(request.against, open, 'The rival'),
    ];
    const result = await patch(investigated(open), { ...prompts, target, rival }, job);
    return { ...result, notes: [...notes, ...result.notes] };
  });
}

/** Refuses a model that cannot read the text. */
export function tracedTextNotes({ tracedModel, tokens, notes = [] }: RunText, open: LoadedModel): string[] {
  const otherModel = checkTracedModel(tracedModel, tokens, open);
  return otherModel ? [otherModel, ...notes] : notes;
}
