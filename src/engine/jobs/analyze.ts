import { InputError } from '../../common/errors';
import { windowNote } from '../../decoding/measure';
import type { Job } from '../job';
import { measurePrompt, queueText, speedOf } from '../passes';
import { checkPrompt, promptRun } from '../prompt-run';
import type { AnalyzeRequest } from '../protocol';
import { recordRun } from '../recording';

export async function analyzeJob(request: AnalyzeRequest, job: Job): Promise<null> {
  if (request.text === '') throw new InputError('The text is empty. Give the model something to read.');
  checkPrompt(request.text, 'analyze');
  await job.models.use(request, job, async (open) => {
    const { run, tokens, notes } = promptRun(request.text, request, 'analyze', open, job);
    if (tokens.length === 0) throw new InputError('The tokenizer makes no token of this text. Give another.');

    job.emit({ type: 'model', model: open.info });
    const settings = { strategy: null, seed: 0, row: 0, sample: 0 };
    await recordRun({ ...run, ...settings }, open, request, job, async (recording) => {
      notes.forEach((note) => recording.note(note));
      const started = performance.now();
      recording.note(windowNote(tokens.length, open.model.context));
      queueText(open, tokens, recording);
      const measured = await measurePrompt(open, tokens, recording);
      Object.assign(recording.outcome, { finish: 'length', tokensPerSecond: speedOf(measured, started) });
    });
  });
  return null;
}
