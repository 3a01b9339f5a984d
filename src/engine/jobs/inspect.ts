import { InputError } from '../../common/errors';
import { inspectToken } from '../../decoding/inspect';
import { prefixesOf } from '../../decoding/prefix';
import type { Inspection } from '../../trace/inspection';
import type { Job } from '../job';
import type { InspectRequest } from '../protocol';
import { vocabularyOf } from '../recording';
import { tokenId } from '../token-ids';

export async function inspectJob(request: InspectRequest, job: Job): Promise<Inspection> {
  if (request.ids.length < 2) throw new InputError('Nothing predicts the first token. Choose a later one.');
  return job.models.use(request, job, async (open) => {
    const [ids, pins] = [request.ids, request.pins].map((tokens) =>
      tokens.map((token) => tokenId(token, open)),
    );
    const inspection = await inspectToken(open.model, prefixesOf(ids).at(-1)!, pins, job.signal);
    const shown = inspection.tokens.map(({ id }) => id);
    return { ...inspection, vocabulary: vocabularyOf(shown, open.tokenizer) };
  });
}
