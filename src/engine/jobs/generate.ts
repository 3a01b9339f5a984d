import { InputError } from '../../common/errors';
import { appendSegments, tokensIn } from '../../decoding/prefix';
import { describeLength, encodePrompt } from '../../decoding/prompt';
import { checkStopStrings } from '../../decoding/stop-strings';
import type { Token } from '../../formats/trace';
import type { Job } from '../job';
import { checkCharacters, measurePrompt, promptTokens, writeTokens } from '../passes';
import type { GenerateRequest } from '../protocol';
import { recordRun, stopField } from '../recording';
import { withStrategies } from '../strategies';

const TRAILING_SPACE =
  'The prompt ends in a space. Most tokens bring their own, so the model may write better without it.';

export async function generateJob(request: GenerateRequest, job: Job): Promise<null> {
  const { prompt, chat, seed, maxTokens, stop } = request;
  checkCharacters('The prompt', prompt);
  checkStopStrings(stop);
  await withStrategies([request.strategy], request, job, async (open, [strategy]) => {
    const { tokenizer, info } = open;
    const segments = encodePrompt(prompt, chat, tokenizer);
    const tokens = promptTokens('The prompt', tokensIn(segments));
    if (tokens.length === 0)
      throw new InputError('The prompt is empty. Give the model some text to go on from.');
    job.log?.(`The prompt has ${describeLength(segments)}.`);
    const seeds = { seed, row: 0, sample: 0 };
    const run = {
      id: 'r1',
      parent: null,
      start: 0,
      strategy: strategy.spec,
      ...seeds,
      ...stopField(stop),
      tokens,
    };

    job.emit({ type: 'model', model: info });
    await recordRun(run, tokenizer, job, async (recording) => {
      if (!chat && prompt.endsWith(' ')) recording.note(TRAILING_SPACE);
      const onToken = (token: Token): void => void recording.append([token]);
      await writeTokens(
        strategy,
        { prefix: appendSegments(null, segments), maxTokens, stop, ...seeds, signal: job.signal, onToken },
        recording,
        job,
      );
      // Last, so that a long prompt never delays the first new token.
      await measurePrompt(open, tokens, recording, job);
    });
  });
  return null;
}
