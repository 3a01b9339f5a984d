import type { Run, Token, Trace } from './trace';

/** The first rule that the trace breaks among those that a schema cannot state, if any. */
export function findFault(trace: Trace): string | undefined {
  const runs = new Map<string, Run>();
  for (const run of trace.runs) {
    if (runs.has(run.id)) return `two runs have the id "${run.id}"`;
    runs.set(run.id, run);
  }
  for (const run of trace.runs) {
    const fault =
      ancestryFault(run, runs) ?? positionFault(run, runs) ?? tokensFault(run, trace.model.layers);
    if (fault) return `run "${run.id}" ${fault}`;
  }
  return undefined;
}

function ancestryFault(run: Run, runs: ReadonlyMap<string, Run>): string | undefined {
  if (run.parent !== null && !runs.has(run.parent)) return `has the parent "${run.parent}", which is missing`;
  const seen = new Set<Run>();
  for (let link: Run | undefined = run; link; link = parentOf(link, runs)) {
    if (seen.has(link)) return 'has ancestors that form a cycle';
    seen.add(link);
  }
  return undefined;
}

function positionFault(run: Run, runs: ReadonlyMap<string, Run>): string | undefined {
  const parent = parentOf(run, runs);
  if (!parent) return run.start === 0 ? undefined : `has no parent, yet starts at ${run.start}`;
  const end = parent.start + parent.tokens.length;
  if (run.start > end) return `starts at ${run.start}, past its parent's ${end} tokens`;
  if (run.span && run.span.end < run.span.start) return 'has a span that ends before it starts';
  return undefined;
}

function tokensFault(run: Run, layers: number): string | undefined {
  for (const [index, token] of run.tokens.entries()) {
    const fault = layersFault(token, layers) ?? candidatesFault(token);
    if (fault) return `has a token at position ${run.start + index} ${fault}`;
  }
  return undefined;
}

function layersFault(token: Token, layers: number): string | undefined {
  const named = Math.max(token.valley ?? 0, token.commit ?? 0, token.decision?.layer ?? 0);
  if (named > layers) return `that names layer ${named} of ${layers}`;
  if (!token.layers) return undefined;
  const { entropy, normRatio, cosine, logprob, topIds, topLogprobs, experts, expertWeights } = token.layers;
  const rows = Object.entries({
    entropy,
    normRatio,
    cosine,
    logprob,
    topIds,
    topLogprobs,
    experts,
    expertWeights,
  });
  const [name, row] = rows.find(([, values]) => values && values.length !== layers) ?? [];
  if (row) return `with ${row.length} values of ${name} for ${layers} layers`;
  if (isUneven(topIds, topLogprobs)) return 'whose topIds and topLogprobs differ in length';
  return isUneven(experts, expertWeights) ? 'whose experts and expertWeights differ in length' : undefined;
}

function isUneven(ids: number[][] = [], values?: number[][]): boolean {
  return ids.some(({ length }, layer) => length !== values?.[layer].length);
}

function candidatesFault({ top, decision }: Token): string | undefined {
  if (top && top.ids.length !== top.logprobs.length) return 'whose top ids and logprobs differ in length';
  if (!decision) return undefined;
  const rows = [decision.initial, ...decision.stages.map((stage) => stage.probabilities)];
  const uneven = rows.some((row) => row.length !== decision.candidates.length);
  return uneven ? 'whose decision has not one probability for each candidate' : undefined;
}

function parentOf(run: Run, runs: ReadonlyMap<string, Run>): Run | undefined {
  return run.parent === null ? undefined : runs.get(run.parent);
}
