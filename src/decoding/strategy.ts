import { STAGES } from './catalogue';
import { chooses } from './composition';
import { argumentsOf, isDeterministic, type StageCall, type StageKind } from './description';
import type { ModelAndTokenizer } from './language-model';
import type { LogitsProcessor } from './logits-processor';
import type { Search } from './search';
import { parseSpec, printSpec } from './spec';
import type { Stage, StrategyResources } from './stage';
import { greedy } from './stages/greedy';

/** One stage of a chain, ready to run. */
export interface ChainStage {
  /** Its spec, such as top-p:0.9. */
  label: string;
  /** Names its coin flips, so that they stay the same when other stages come and go. */
  stream: string;
  kind: StageKind;
  processor: LogitsProcessor;
}

/** A spec bound to a model. It holds nothing of any one run, so runs may share it. */
export interface Strategy extends ModelAndTokenizer {
  /** In its shortest form. */
  spec: string;
  chain: readonly ChainStage[];
  search?: Search;
  /** Replaces the chain and the search after </think>. */
  answer?: ChainStage;
  notes: readonly string[];
}

/** Throws an InputError if the spec is wrong, or needs something that the resources lack. */
export async function createStrategy(spec: string, resources: StrategyResources): Promise<Strategy> {
  const calls = parseSpec(spec, [...STAGES, ...(resources.stages ?? [])]);
  const chain: ChainStage[] = [];
  const notes: string[] = [];
  const strategy: Strategy = {
    model: resources.model,
    tokenizer: resources.tokenizer,
    spec: printSpec(calls),
    chain,
    notes,
  };
  for (const [index, call] of withDefaultPick(calls).entries()) {
    const stage = call.description as Stage;
    const earlier = calls.slice(0, index);
    const created = await stage.create(argumentsOf(call), {
      ...resources,
      earlier,
      note: (text) => notes.push(text),
    });
    const repeats = earlier.filter(({ description }) => description === stage).length;
    const link = {
      label: printSpec([call]),
      stream: `${stage.name} ${repeats}`,
      kind: stage.kind,
    };
    if ('apply' in created) chain.push({ ...link, processor: created });
    if ('answer' in created) strategy.answer = { ...link, processor: created.answer };
    if ('run' in created) strategy.search = created;
  }
  return strategy;
}

/** Whether a stage reads the lens at a layer before the last. */
export function readsLayers({ chain, model }: Strategy): boolean {
  return chain.some(({ processor }) => processor.lensRequests?.some(({ layer }) => layer < model.layers));
}

/** A layer stage that picks greedily does so at the end of the chain, unless a later stage chooses. */
function withDefaultPick(calls: readonly StageCall[]): readonly StageCall[] {
  const [first] = calls;
  if (calls.some(chooses) || first.description.kind !== 'layer' || !isDeterministic(first)) return calls;
  return [...calls, { description: greedy, args: {} }];
}
