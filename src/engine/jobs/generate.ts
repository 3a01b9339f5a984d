import { InputError } from '../../common/errors';
import { windowNote } from '../../decoding/measure';
import { lineageOf } from '../../decoding/prefix';
import { checkStopStrings } from '../../decoding/stop-strings';
import type { Job } from '../job';
import { measurePrompt, prefixOf, queueText, writeTokens, writingInto, type Writing } from '../passes';
import { checkPrompt, promptRun } from '../prompt-run';
import type { GenerateRequest } from '../protocol';
import { recordRun, stopField } from '../recording';
import { withStrategies } from '../strategies';

const TRAILING_SPACE =
  'The prompt ends in a space. Most tokens bring their own, so the model may write better without it.';

export async function generateJob(request: GenerateRequest, job: Job): Promise<null> {
  const { prompt, seed, sample = 0, maxTokens, stop } = request;
  checkPrompt(prompt, 'generate');
  checkStopStrings(stop);
  await withStrategies([request.strategy], request, job, async (open, [strategy]) => {
    const { run, tokens, reply, notes } = promptRun(prompt, request, 'generate', open, job);
    if (tokens.length === 0)
      throw new InputError('The prompt is empty. Give the model some text to go on from.');
    const seeds = { seed, row: 0, sample };
    const settings = { strategy: strategy.spec, ...seeds, ...stopField(stop) };

    job.emit({ type: 'model', model: open.info });
    await recordRun({ ...run, ...settings }, open, request, job, async (recording) => {
      notes.forEach((note) => recording.note(note));
      const last = tokens.at(-1)!;
      if (last.role !== 'template' && last.text.endsWith(' ')) recording.note(TRAILING_SPACE);
      const prefix = prefixOf(tokens);
      queueText(open, tokens, recording, prefix);
      const writing = writingInto(recording, strategy, job);
      const onToken: Writing['append'] = (token, context) => writing.append({ ...token, ...reply }, context);
      const decoded = await writeTokens(
        writing,
        { prefix, maxTokens, stop, ...seeds, signal: job.signal, onToken },
        recording,
        job,
      );
      recording.note(windowNote(tokens.length, open.model.context));
      recording.finishText();
      // After a soft token, the reply's numbers are not those that its ids alone would give.
      const isPlain = run.conversation && !lineageOf(decoded.prefix).some(({ softToken }) => softToken);
      await measurePrompt(open, tokens, recording, isPlain ? decoded.tokens : []);
    });
  });
  return null;
}
