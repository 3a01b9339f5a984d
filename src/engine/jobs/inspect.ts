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
    const ids = request.ids.map((id) => tokenId(id, open));
    const refused: Inspection['refused'] = [];
    const pins = request.pins.flatMap((pin) => {
      try {
        return [tokenId(pin, open)];
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        refused.push({ pin, reason: error.message });
        return [];
      }
    });
    const inspection = await inspectToken(open.model, prefixesOf(ids).at(-1)!, pins, job.signal);
    const shown = inspection.tokens.map(({ id }) => id);
    return {
      ...inspection,
      vocabulary: vocabularyOf(shown, open.tokenizer),
      ...(refused.length > 0 && { refused }),
    };
  });
}
