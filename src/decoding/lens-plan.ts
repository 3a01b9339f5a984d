import { range } from '../metrics/statistics';
import type { LanguageModel, LensOutput, LensRequest, Prediction, Query } from './language-model';
import type { Prefix } from './prefix';

/** The lens requests of one step's stages and measurements, with each distinct one made once. */
export interface LensPlan {
  query(prefix: Prefix): Query;
  lensOutput(prediction: Prediction, lensRequest: LensRequest): LensOutput;
}

/** Every layer through the final norm and the head, layer 1 first. */
export function everyLayer(layers: number): LensRequest[] {
  return range(layers).map((index) => ({ layer: index + 1 }));
}

/** The same, through the model's tuned lens if it has one. */
export function measuredLayers({ layers, lens }: LanguageModel): LensRequest[] {
  return everyLayer(layers).map((lensRequest) =>
    lens && lensRequest.layer < layers ? { ...lensRequest, lens } : lensRequest,
  );
}

function keyOf({ layer, norm = true, temperature = 1, lens }: LensRequest): string {
  return `${layer} ${norm} ${temperature} ${lens !== undefined}`;
}

export function planLens(wanted: readonly LensRequest[], valley?: readonly LensRequest[]): LensPlan {
  const merged = new Map<string, LensRequest>();
  for (const lensRequest of wanted)
    merged.set(keyOf(lensRequest), { ...merged.get(keyOf(lensRequest)), ...lensRequest });
  const lensRequests = [...merged.values()];
  const places = new Map([...merged.keys()].map((key, index) => [key, index]));
  const indexOf = (lensRequest: LensRequest): number => places.get(keyOf(lensRequest))!;
  const valleyLogits = valley?.map(indexOf);
  return {
    query: (prefix) => ({ prefix, lensRequests, valleyLogits }),
    lensOutput: ({ lensOutputs }, lensRequest) => lensOutputs[indexOf(lensRequest)],
  };
}
