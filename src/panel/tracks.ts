// A strategy's own signals along the text.
import type { Argument, Signal, StageDescription } from '../decoding/description';
import type { Decision, Token } from '../formats/trace';
import { GLOSSARY } from '../metrics/glossary';

export interface Track extends Signal {
  /** One for each position; undefined where the strategy recorded none. */
  values: (Argument | undefined)[];
  /** Of the numbers. `low` is above `high` when there are none. */
  low: number;
  high: number;
}

export function formatSignal(value: Argument): string {
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value === 'string' || Number.isInteger(value)) return String(value);
  return Math.abs(value) < 0.001 ? value.toExponential(1) : String(Number(value.toPrecision(3)));
}

/** How the stages that made a decision describe one of its values. A trace may name a stage that is not here. */
export function signalOf(key: string, decision: Decision, stages: readonly StageDescription[]): Signal {
  const names = decision.stages.map(({ stage }) => stage.split(':')[0]);
  const signals = stages.filter(({ name }) => names.includes(name)).flatMap((stage) => stage.signals ?? []);
  return (
    signals.findLast((signal) => signal.key === key) ?? {
      key,
      label: key,
      summary: 'Recorded by the strategy.',
    }
  );
}

function trackOf(signal: Signal, values: Track['values']): Track {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (typeof value === 'number') [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return { ...signal, values, low, high };
}

/** The stages' signals, then the layer and the cuts wherever a strategy made use of them. */
export function tracksOf(
  tokens: readonly Token[],
  layers: number,
  stages: readonly StageDescription[],
): Track[] {
  const decisions = tokens.map((token) => token.decision);
  const signals = new Map<string, Signal>();
  for (const decision of decisions) {
    for (const key in decision?.values) {
      if (!signals.has(key)) signals.set(key, signalOf(key, decision, stages));
    }
  }
  const tracks = [...signals.values()].map((signal) =>
    trackOf(
      signal,
      decisions.map((decision) => decision?.values[signal.key]),
    ),
  );
  const common = (key: 'layer' | 'kept' | 'keptMass'): Track => {
    const { label, explanation: summary } = GLOSSARY[key];
    return trackOf(
      { key: `decision.${key}`, label, summary },
      decisions.map((decision) => decision?.[key]),
    );
  };
  const [layer, keptMass] = [common('layer'), common('keptMass')];
  if (layer.low < layers) tracks.push(layer);
  if (keptMass.low < 1) tracks.push(keptMass, common('kept'));
  return tracks;
}
