// A strategy's own signals along the text.
import type { Argument, Signal, StageDescription } from '../decoding/description';
import type { Decision, Token } from '../formats/trace';
import { GLOSSARY } from '../metrics/glossary';

export interface Track extends Signal {
  /** Undefined where the strategy recorded none. */
  valueAt: (token: Token) => Argument | undefined;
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

function emptyTrack(signal: Signal, valueAt: Track['valueAt']): Track {
  return { ...signal, valueAt, low: Infinity, high: -Infinity };
}

/**
 * Takes one text's tokens as they arrive, and gives its tracks so far: the stages' signals, then the layer and the
 * cuts wherever a strategy made use of them.
 */
export function trackCollector(
  layers: number,
  stages: readonly StageDescription[],
): (added: readonly Token[]) => Track[] {
  const signals = new Map<string, Track>();
  const common = (['layer', 'keptMass', 'kept'] as const).map((key) => {
    const { label, explanation: summary } = GLOSSARY[key];
    return emptyTrack({ key: `decision.${key}`, label, summary }, ({ decision }) => decision?.[key]);
  });
  const [layer, keptMass, kept] = common;
  return (added) => {
    for (const token of added) {
      if (!token.decision) continue;
      for (const key in token.decision.values) {
        if (!signals.has(key))
          signals.set(
            key,
            emptyTrack(signalOf(key, token.decision, stages), ({ decision }) => decision?.values[key]),
          );
      }
      for (const track of [...signals.values(), ...common]) {
        const value = track.valueAt(token);
        if (typeof value === 'number')
          [track.low, track.high] = [Math.min(track.low, value), Math.max(track.high, value)];
      }
    }
    return [
      ...signals.values(),
      ...(layer.low < layers ? [layer] : []),
      ...(keptMass.low < 1 ? [keptMass, kept] : []),
    ];
  };
}
