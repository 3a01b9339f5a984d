import type { VNode } from 'preact';
import type { StageDescription, StageKind } from '../../src/decoding/description';
import { stages } from '../state/store';

/** In the order in which they usually stand in a chain. */
export const KINDS: Record<StageKind, string> = {
  layer: 'Choose a layer',
  reshape: 'Reshape',
  cut: 'Cut',
  pick: 'Pick',
  search: 'Search',
};

/** Every stage, the user's own too, as a button that adds it. */
export function Catalogue({ onAdd }: { onAdd: (stage: StageDescription) => void }): VNode {
  return (
    <div class="catalogue">
      {Object.entries(KINDS).map(([kind, heading]) => (
        <div key={kind} role="group" aria-label={`Add a stage: ${heading}`}>
          <span class="hint" aria-hidden="true">
            {heading}
          </span>
          <div class="row">
            {stages.value
              .filter((stage) => stage.kind === kind)
              .map((stage) => (
                <button key={stage.name} class="chip" title={stage.summary} onClick={() => onAdd(stage)}>
                  {stage.name}
                </button>
              ))}
          </div>
        </div>
      ))}
    </div>
  );
}
