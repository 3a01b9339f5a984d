import { InputError } from '../../common/errors';
import { isSameRevision } from '../../common/revision';
import { windowNote } from '../../decoding/measure';
import type { Tokenizer } from '../../decoding/tokenizer';
import type { Token } from '../../formats/trace';
import type { Checkpoint } from '../../model/checkpoint/checkpoint';
import type { Job } from '../job';
import { measurePrompt, prefixOf, queueText, writingInto } from '../passes';
import { promptRun, type PromptRun } from '../prompt-run';
import type { ReplayRequest } from '../protocol';
import { recordRun, stopField } from '../recording';
import { rewriteSample } from '../rewrite-sample';
import { withStrategies } from '../strategies';

/** Writes an experiment's sample again with the lens on. */
export async function replayJob(request: ReplayRequest, job: Job): Promise<null> {
  const { strategy: spec, prompt, maxTokens, stop, revision } = request;
  const { seed, row, sample, ids, text, finish = 'length' } = request.sample;
  await withStrategies(spec === null ? [] : [spec], request, job, async (open, [strategy]) => {
    const { tokenizer, info } = open;
    if (!isSameRevision(info, { revision })) {
      throw new InputError(
        `The experiment ran ${info.id} at revision ${revision.slice(0, 7)}, and it is now at ${info.revision.slice(0, 7)}. Run the experiment again.`,
      );
    }
    // Under its former revision, a LoRA was prompted with its base's tokenizer and chat template.
    const { base, lora } = open.checkpoint;
    const writer = lora && info.revision !== revision ? await tokenizerOf(base!) : tokenizer;
    const asked = { model: request.model, chat: request.chat ?? undefined };
    const opening = promptRun(prompt, asked, 'generate', { ...open, tokenizer: writer }, job);
    const run = strategy ? opening.run : withHumanText(opening, { ids, text }, tokenizer);
    const { tokens } = run;
    const seeds = { seed, row, sample };
    job.emit({ type: 'model', model: info });
    await recordRun(
      { ...run, strategy: spec, ...seeds, ...stopField(strategy && stop) },
      open,
      {},
      job,
      async (recording) => {
        opening.notes.forEach((note) => recording.note(note));
        const start = { prefix: prefixOf(tokens), promptLength: tokens.length, maxTokens, stop, ...seeds };
        queueText(open, tokens, recording, start.prefix);
        if (strategy) {
          const writing = writingInto(recording, strategy, job);
          await rewriteSample(writing, { ...start, signal: job.signal }, ids, opening.reply, recording);
        }
        recording.note(windowNote(tokens.length, open.model.context));
        await measurePrompt(open, tokens, recording);
        recording.outcome.finish = finish;
      },
    );
  });
  return null;
}

async function tokenizerOf(checkpoint: Checkpoint): Promise<Tokenizer> {
  return (await import('../../model/tokenizer/load')).loadTokenizer(checkpoint);
}

/** The human text is given, not generated, so in a conversation it is one more message. */
function withHumanText(
  { run, reply }: PromptRun,
  { ids, text }: { ids: readonly number[]; text: string },
  tokenizer: Tokenizer,
): PromptRun['run'] {
  const stream = tokenizer.stream(run.tokens.map(({ id }) => id));
  const human = ids.map((id): Token => ({ id, text: stream.push(id), origin: 'prompt', ...reply }));
  const { conversation } = run;
  return {
    ...run,
    ...(conversation && {
      conversation: {
        ...conversation,
        messages: [...conversation.messages, { role: 'assistant', content: text }],
      },
    }),
    tokens: [...run.tokens, ...human],
  };
}
