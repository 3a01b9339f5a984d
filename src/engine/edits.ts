// A loaded model under a run's edits. Changing the edits loads no model.
import { EditMaker } from '../causes/edit-values';
import type { InvestigatedModel } from '../causes/investigated-model';
import { InputError } from '../common/errors';
import type { ProgressOptions } from '../common/progress';
import { withActivationEdits } from '../decoding/language-model';
import type { Edit } from '../formats/edits';
import type { ModelRunner } from '../model/runtime/model-runner';
import { editLabel } from '../trace/edits';
import { MeasurementCache, type LoadedModel } from './loaded-model';

const makers = new WeakMap<ModelRunner, EditMaker>();

/** `open` has no edits yet. Refuses an edit of a part that the model lacks. */
export async function underEdits(
  open: LoadedModel,
  edits: readonly Edit[] | undefined,
  callbacks: ProgressOptions,
): Promise<LoadedModel> {
  if (!edits?.length) return open;
  const { runner } = open;
  if (!makers.has(runner))
    makers.set(runner, new EditMaker({ ...investigated(open), name: runner.info.id, model: runner }));
  const made = [];
  for (const edit of edits) made.push(await makers.get(runner)!.make(edit, callbacks));
  const activations = made.map(({ activation }) => activation);
  return {
    ...open,
    model: withActivationEdits(open.model, activations),
    edited: { edits: made.map(({ edit }) => edit), activations, without: open.model },
    memo: new MeasurementCache(),
  };
}

export function investigated({
  model,
  tokenizer,
  info,
  runner,
  edited,
  checkpoint,
}: LoadedModel): InvestigatedModel {
  return {
    model: edited?.without ?? model,
    tokenizer,
    name: info.id,
    parts: runner.parts,
    hasAdapter: checkpoint.adapter !== undefined,
    hasSharedMlp: runner.source.architecture.blocks.some(
      ({ feedForward: { part } }) => part.kind === 'experts' && part.shared,
    ),
    edits: edited?.activations ?? [],
  };
}

/** A sliding window counts its positions from its own start, where an edit's would point at other tokens. */
export function checkEditsFit({ model, edited }: LoadedModel, length: number): void {
  const placed = edited?.edits.find(({ positions }) => positions);
  if (!placed || length <= model.context) return;
  throw new InputError(
    `The text has ${length} tokens and the model reads ${model.context} at once, so "${editLabel(placed)}" has no fixed place. Make the edit at every position, or shorten the text.`,
  );
}
