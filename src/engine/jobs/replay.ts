import { InputError } from '../../common/errors';
import { isSameRevision } from '../../common/revision';
import { decode, type DecodeRequest } from '../../decoding/decode';
import { lineageOf } from '../../decoding/prefix';
import type { Strategy } from '../../decoding/strategy';
import type { Tokenizer } from '../../decoding/tokenizer';
import type { Token } from '../../formats/trace';
import type { Checkpoint } from '../../model/checkpoint/checkpoint';
import type { Job } from '../job';
import { measurePrompt, prefixOf } from '../passes';
import { promptRun, type PromptRun } from '../prompt-run';
import type { ReplayRequest } from '../protocol';
import { recordRun, stopField, type Recording } from '../recording';
import { withStrategies } from '../strategies';

/** Writes an experiment's sample again with the lens on. It has the sample's own tokens, whatever happens. */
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
      tokenizer,
      job,
      async (recording) => {
        opening.notes.forEach((note) => recording.note(note));
        const start = { prefix: prefixOf(tokens), promptLength: tokens.length, maxTokens, stop, ...seeds };
        if (strategy)
          await rewrite(strategy, { ...start, signal: job.signal }, ids, opening.reply, recording);
        await measurePrompt(open, tokens, recording, job);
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

/** Alone, a sequence rounds differently than in its batch. Where that turns a near tie, its token is forced. */
async function rewrite(
  strategy: Strategy,
  request: DecodeRequest,
  ids: readonly number[],
  reply: PromptRun['reply'],
  recording: Recording,
): Promise<void> {
  const start = request.prefix.position + 1;
  let { prefix } = request;
  let [matched, forced] = [0, 0];
  while (matched < ids.length) {
    const astray = new AbortController();
    const onToken = (token: Token): void => {
      if (astray.signal.aborted || token.id !== ids[matched]) return astray.abort();
      recording.append([{ ...token, ...reply }]);
      matched++;
    };
    const signal = AbortSignal.any([astray.signal, ...(request.signal ? [request.signal] : [])]);
    const force = forced > 0 ? ids[matched] : undefined;
    const decoded = await decode(strategy, {
      ...request,
      prefix,
      maxTokens: request.maxTokens - matched,
      force,
      signal,
      onToken,
    });
    request.signal?.throwIfAborted();
    for (const note of forced === 0 ? (decoded.notes ?? []) : []) recording.note(note);
    if (!astray.signal.aborted) {
      const { values, series, stopString } = decoded;
      Object.assign(recording.outcome, { values, series, stopString });
      break;
    }
    prefix = lineageOf(decoded.prefix)[start + matched - 1];
    if (matched < ids.length) forced++;
  }
  if (forced > 0) {
    recording.note(
      `Written alone, and not in its batch, the strategy chose otherwise at ${forced} of the tokens. The sample's own are shown, as forced.`,
    );
  }
}
