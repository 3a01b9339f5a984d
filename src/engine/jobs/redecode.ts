import { InputError } from '../../common/errors';
import { measureText, windowNote } from '../../decoding/measure';
import { prefixesOf, type Prefix } from '../../decoding/prefix';
import { checkStopStrings } from '../../decoding/stop-strings';
import type { Strategy } from '../../decoding/strategy';
import type { Token } from '../../formats/trace';
import { promptLengthOf } from '../../trace/runs';
import type { Job } from '../job';
import { prefixOf, writeTokens } from '../passes';
import type { Branch, RedecodeRequest } from '../protocol';
import { recordRun, stopField, type Recording } from '../recording';
import { withStrategies } from '../strategies';
import { checkTracedModel, ownModel, tokenId } from '../token-ids';

export async function redecodeJob(request: RedecodeRequest, job: Job): Promise<null> {
  const { parent, tokens, span, mode, branches } = request;
  checkSpan(request);
  checkStopStrings(request.stop);
  const specs = branches.map(({ strategy }) => strategy);
  await withStrategies(specs, request, job, async (open, strategies) => {
    const otherModel = checkTracedModel(request.tracedModel, tokens, open);
    const forced = branches.map(({ force }) => (force === undefined ? undefined : tokenId(force, open)));

    job.emit({ type: 'model', model: open.info });
    // Started in one turn, the branches share their forward passes. One that fails leaves the others to end.
    const results = await Promise.allSettled(
      branches.map((branch, index) => {
        const { id, seed, row, sample } = branch;
        const strategy = strategies[index];
        const run = {
          id,
          parent,
          start: span.start,
          strategy: strategy.spec,
          seed,
          row,
          sample,
          mode,
          span,
          ...stopField(request.stop),
          ...ownModel(request.tracedModel, open),
          tokens: [],
        };
        return recordRun(run, open.tokenizer, job, (recording) => {
          recording.note(otherModel);
          return writeBranch(request, { ...branch, force: forced[index] }, strategy, recording, job);
        });
      }),
    );
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  });
  return null;
}

function checkSpan({ tokens: { length }, span: { start, end }, mode }: RedecodeRequest): void {
  const refusal = (fault: string): InputError => new InputError(`The span ${start}:${end} ${fault}`);
  if (end < start) throw refusal('ends before it starts. Put the smaller position first.');
  if (end > length)
    throw refusal(`runs past the text, which has ${length} tokens. End it at ${length} or before.`);
  if (start < 1) throw refusal('holds the first token, which nothing predicts. Start it at 1 or later.');
  if (start === end && mode === 'replace') throw refusal('is empty. Widen it, or use the mode continue.');
}

async function writeBranch(
  request: RedecodeRequest,
  { seed, row, sample, force }: Branch & { force?: number },
  strategy: Strategy,
  recording: Recording,
  job: Job,
): Promise<void> {
  const { tokens, span, mode, stop } = request;
  const { model, tokenizer } = strategy;
  const maxTokens = mode === 'replace' ? span.end - span.start : request.maxTokens;
  const kept = mode === 'replace' ? tokens.slice(span.end) : [];
  const skipped = tokensToSkip(request, maxTokens, model.context);
  if (skipped > 0) {
    recording.note(
      `The text is longer than the model's context, so it read the ${span.start - skipped} tokens before the span.`,
    );
  }

  const written: number[] = [];
  const onToken = (token: Token): void => {
    // The kept text must be scored after what now stands before it, and an end token is no part of that.
    if (kept.length > 0 && tokenizer.endTokens.includes(token.id)) {
      return recording.note(
        `An end token cut the span short, after ${written.length} of its ${maxTokens} tokens.`,
      );
    }
    written.push(token.id);
    recording.append([token]);
  };
  const before = tokens.slice(0, span.start);
  const prefix = prefixOf(before.slice(skipped));
  const promptLength = promptLengthOf(tokens) - skipped;
  const { signal } = job;
  let index: number;
  try {
    await writeTokens(
      strategy,
      { prefix, promptLength, maxTokens, stop, force, seed, row, sample, signal, onToken },
      recording,
      job,
    );
  } finally {
    // Even a branch that was stopped has the text after its span.
    index = recording.append(kept.map(({ id, text }) => ({ id, text, origin: 'kept' })));
  }
  if (kept.length === 0) return;
  if (recording.outcome.finish === 'stop-string' && written.length < maxTokens)
    recording.note(`A stop string cut the span short, after ${written.length} of its ${maxTokens} tokens.`);

  const text = prefixesOf([...written, ...kept.map(({ id }) => id)], prefixOf(before)).at(-1)!;
  await rescore(text, kept, index, strategy, recording, job);
}

/** A text that was analysed through a sliding window is re-decoded through one too. */
function tokensToSkip({ tokens, span }: RedecodeRequest, maxTokens: number, context: number): number {
  if (tokens.length <= context) return 0;
  return Math.max(0, span.start - Math.max(context - maxTokens, Math.ceil(context / 2)));
}

/** Measures the kept tokens, which end the text and stand in the run from `index` on. */
async function rescore(
  text: Prefix,
  kept: RedecodeRequest['tokens'],
  index: number,
  strategy: Strategy,
  recording: Recording,
  { signal }: Job,
): Promise<void> {
  const from = text.position + 1 - kept.length;
  const { finish } = recording.outcome;
  recording.outcome.finish = 'stopped';
  recording.note(windowNote(text.position + 1, strategy.model.context));
  for await (const { start, measurements } of measureText(strategy, text, { from, signal })) {
    const measured = measurements.map((measurement, at): Token => {
      const { id, text } = kept[start - from + at];
      return { id, text, origin: 'kept', ...measurement };
    });
    recording.replace(index + start - from, measured);
  }
  recording.outcome.finish = finish;
}
