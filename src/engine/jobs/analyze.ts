import { InputError } from '../../common/errors';
import type { Job } from '../job';
import { checkCharacters, measurePrompt, promptTokens, speedOf } from '../passes';
import type { Jobs } from '../protocol';
import { recordRun } from '../recording';

export async function analyzeJob(request: Jobs['analyze']['request'], job: Job): Promise<null> {
  if (request.text === '') throw new InputError('The text is empty. Give the model something to read.');
  checkCharacters('The text', request.text);
  await job.models.use(request, job, async (open) => {
    const tokens = promptTokens('The text', open.tokenizer.encode(request.text));
    if (tokens.length === 0) throw new InputError('The tokenizer makes no token of this text. Give another.');
    const run = { id: 'r1', parent: null, start: 0, strategy: null, seed: 0, row: 0, sample: 0, tokens };

    job.emit({ type: 'model', model: open.info });
    await recordRun(run, open.tokenizer, job, async (recording) => {
      const started = performance.now();
      const measured = await measurePrompt(open, tokens, recording, job);
      Object.assign(recording.outcome, { finish: 'length', tokensPerSecond: speedOf(measured, started) });
    });
  });
  return null;
}
