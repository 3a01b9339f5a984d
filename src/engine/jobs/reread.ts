import { isQuantisedFile } from '../../common/precision';
import { isSameRevision } from '../../common/revision';
import { windowNote } from '../../decoding/measure';
import type { ModelInfo, Token } from '../../formats/trace';
import { isSameEdits } from '../../trace/edits';
import { givenToken, isSameModel } from '../../trace/runs';
import { checkEditsFit } from '../edits';
import type { Job } from '../job';
import { queueText } from '../passes';
import type { RereadRequest } from '../protocol';
import { recordRun, stopField } from '../recording';
import { checkTracedModel, ownModel } from '../token-ids';

/** Adds a run with the very tokens of another, as a second model, another lens or an edited model reads them. */
export async function rereadJob(request: RereadRequest, job: Job): Promise<null> {
  const { id, parent, tracedModel } = request;
  await job.models.use(request, job, async (open) => {
    checkTracedModel(tracedModel, request.tokens, open);
    checkEditsFit(open, request.tokens.length - 1);
    // What a strategy did is true of its own model and precision, whatever the lens.
    const keepsDecisions =
      isSameModel(open.info, parent.model ?? tracedModel) && isSameEdits(request.edits, parent.edits);
    const tokens = request.tokens.map(({ decision, ...token }): Token => {
      return { ...givenToken(token), ...(keepsDecisions && decision && { decision }) };
    });
    const { seed, row, sample } = parent;
    const strategy = keepsDecisions ? parent.strategy : null;
    const run = { id, parent: parent.id, start: 0, strategy, seed, row, sample, rereads: true, tokens };

    job.emit({ type: 'model', model: open.info });
    await recordRun(
      { ...run, ...stopField(parent.stop), ...ownModel(tracedModel, open) },
      open,
      {},
      job,
      async (recording) => {
        recording.note(windowNote(tokens.length, open.model.context));
        recording.note(sameWeightsNote(open.info, parent.model ?? tracedModel));
        queueText(open, tokens, recording);
        await recording.measureRest();
        const { finish, stopString } = parent;
        if (finish === 'stop-string') Object.assign(recording.outcome, { finish, stopString });
        else recording.outcome.finish = finish === 'eos' ? 'eos' : 'length';
      },
    );
  });
  return null;
}

/** Two such readings agree, which could be taken to mean that quantisation changed nothing. */
function sameWeightsNote(reader: ModelInfo, before: ModelInfo): string | undefined {
  const { fileType, precision } = reader;
  if (!isQuantisedFile(fileType) || !isSameRevision(reader, before) || precision === before.precision)
    return undefined;
  return `Both readings use this file's ${fileType} weights, so they do not show what quantisation changed. For that, compare with the model that the file was made from.`;
}
