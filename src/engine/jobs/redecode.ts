import { InputError } from '../../common/errors';
import { measureText, windowNote, windowsOver } from '../../decoding/measure';
import { lineageOf } from '../../decoding/prefix';
import { checkStopStrings } from '../../decoding/stop-strings';
import type { Strategy } from '../../decoding/strategy';
import type { EncodedToken } from '../../decoding/tokenizer';
import { encodeAfter, specialTokenNote } from '../../decoding/typed-text';
import type { Token } from '../../formats/trace';
import { turnWrittenAt } from '../../trace/conversation';
import { givenToken, promptLengthOf, type GivenToken } from '../../trace/runs';
import { checkEditsFit } from '../edits';
import type { Job } from '../job';
import { prefixOf, writeTokens, writingInto, type Writing } from '../passes';
import type { Branch, RedecodeRequest } from '../protocol';
import { recordRun, stopField, type Recording } from '../recording';
import { rewriteSample } from '../rewrite-sample';
import { withStrategies } from '../strategies';
import { checkTracedModel, ownModel, tokenId } from '../token-ids';

export async function redecodeJob(request: RedecodeRequest, job: Job): Promise<null> {
  const { parent, tokens, span, mode, branches } = request;
  checkSpan(request);
  checkStopStrings(request.stop);
  const specs = branches.map(({ strategy, edits = request.edits }) => ({ spec: strategy, edits }));
  await withStrategies(specs, { ...request, edits: [] }, job, async (open, strategies, { under }) => {
    for (const own of under) checkEditsFit(own, tokens.length);
    const otherModel = checkTracedModel(request.tracedModel, tokens, open);
    const forced = branches.map(({ force }) => (force === undefined ? undefined : tokenId(force, open)));
    const before = tokens.slice(0, span.start).map(({ id }) => id);
    const typed = branches.map(({ write }) =>
      write === undefined ? undefined : encodeAfter(before, write, open.tokenizer),
    );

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
          ...ownModel(request.tracedModel, under[index]),
          tokens: [],
        };
        return recordRun(run, under[index], request, job, async (recording) => {
          recording.note(otherModel);
          recording.note(typed[index] && specialTokenNote(typed[index], open.tokenizer));
          const opening = { force: forced[index], typed: typed[index] };
          await writeBranch(request, { ...branch, ...opening }, strategy, recording, job);
          recording.finishText();
          await recording.measureRest();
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
  { seed, row, sample, force, typed, ids }: Branch & { force?: number; typed?: EncodedToken[] },
  strategy: Strategy,
  recording: Recording,
  job: Job,
): Promise<void> {
  const { tokens, span, mode, stop } = request;
  const { model, tokenizer } = strategy;
  const maxTokens = mode === 'continue' ? request.maxTokens : typed ? 0 : span.end - span.start;
  const kept =
    mode === 'replace'
      ? tokens.slice(span.end).map((token): Token => ({ ...givenToken(token), origin: 'kept' }))
      : [];
  const turn = turnWrittenAt(tokens, request);
  const opening = (typed ?? []).map((token): Token => ({ ...token, origin: 'forced', ...turn }));
  const text: GivenToken[] = [...tokens.slice(0, span.start), ...opening];
  const skipped = tokensToSkip(request, maxTokens + opening.length, model.context);
  if (skipped > 0) {
    recording.outcome.windowStart = skipped;
    recording.note(
      `The text is longer than the model's context, so it read the ${span.start - skipped} tokens before the span.`,
    );
  }

  let written = 0;
  const writing = writingInto(recording, strategy, job);
  const onToken: Writing['append'] = (token, context) => {
    // The kept text must be scored after what now stands before it, and an end token is no part of that.
    if (kept.length > 0 && tokenizer.endTokens.includes(token.id)) {
      return recording.note(`An end token cut the span short, after ${written} of its ${maxTokens} tokens.`);
    }
    written++;
    text.push(token);
    writing.append({ ...token, ...turn }, context);
  };
  const prefix = prefixOf(text.slice(skipped));
  const promptLength = promptLengthOf(text) - skipped;
  const { signal } = job;
  let index: number;
  try {
    await measureGiven(text, opening, recording.append(opening), writing.strategy, recording, job);
    const start = { prefix, promptLength, maxTokens, stop, force, seed, row, sample, signal };
    if (ids) await rewriteSample(writing, start, ids, turn, recording);
    else await writeTokens(writing, { ...start, onToken }, recording, job);
  } finally {
    // Even a branch that was stopped has the text after its span.
    index = recording.append(kept);
  }
  if (kept.length === 0) return;
  if (recording.outcome.finish === 'stop-string' && written < maxTokens)
    recording.note(`A stop string cut the span short, after ${written} of its ${maxTokens} tokens.`);

  const { finish } = recording.outcome;
  recording.outcome.finish = 'stopped';
  recording.note(windowNote(text.length + kept.length, model.context));
  await measureGiven([...text, ...kept], kept, index, writing.strategy, recording, job);
  recording.outcome.finish = finish;
}

/** A text that was analysed through a sliding window is re-decoded through one too. */
function tokensToSkip({ tokens, span }: RedecodeRequest, maxTokens: number, context: number): number {
  if (tokens.length <= context) return 0;
  return Math.max(0, span.start - Math.max(context - maxTokens, Math.ceil(context / 2)));
}

/** Measures typed or kept tokens, which end `text` and stand in the run from `index` on. Costly layers wait. */
async function measureGiven(
  text: readonly GivenToken[],
  given: readonly Token[],
  index: number,
  strategy: Strategy,
  recording: Recording,
  { signal }: Job,
): Promise<void> {
  if (given.length === 0) return;
  const from = text.length - given.length;
  const prefix = prefixOf(text);
  const contextOf = windowsOver(lineageOf(prefix), strategy.model.context);
  const lens = recording.lens === 'at-once';
  for await (const { start, measurements } of measureText(strategy, prefix, { from, lens, signal })) {
    const measured = measurements.map((measurement, at) => ({ ...given[start - from + at], ...measurement }));
    recording.replace(index + start - from, measured);
    if (recording.lens !== 'later') continue;
    for (const [at, token] of measured.entries())
      recording.unmeasured.add({ position: start + at, token, context: () => contextOf(start + at) });
  }
}
