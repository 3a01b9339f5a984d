// All the probe points leave the hooked graph through one output. On WebGPU the runtime must be asked for the same
// outputs in every run, and each one is a separate copy from the device.
import type { ForwardPass } from '../kv-cache/kv-store';
import type { Feeds, Outputs } from '../runtime/session';
import type { Graph, Value } from './builder';
import type { ProbePoint } from './hook-points';

export interface Exposed {
  value: Value;
  /** How many elements it has in this pass. */
  size(pass: ForwardPass): number;
}

export type ProbedValues = ReadonlyMap<ProbePoint, Float32Array>;

export interface ProbedOutput {
  feeds(pass: ForwardPass, wanted: readonly ProbePoint[]): Feeds;
  read(pass: ForwardPass, wanted: readonly ProbePoint[], outputs: Outputs): ProbedValues;
}

/** A point that is not wanted gives one element, because not every device takes an empty tensor. */
export function addProbedOutput(graph: Graph, exposed: ReadonlyMap<ProbePoint, Exposed>): ProbedOutput {
  // The runtime works back from its newest node. In this order it takes each block's share before it runs the next
  // block, and so frees each attention pattern at once.
  const points = [...exposed].reverse();
  const parts = points.map(([point, { value }]) =>
    graph.slice(graph.reshape(value, -1), 0, 0, graph.input(`size of ${point}`, 'int64', [1])),
  );
  graph.output('probed', graph.concat(parts));
  const sizes = (pass: ForwardPass, wanted: readonly ProbePoint[]): [ProbePoint, number][] =>
    points.map(([point, own]) => [point, wanted.includes(point) ? own.size(pass) : 1]);
  return {
    feeds: (pass, wanted) =>
      Object.fromEntries(
        sizes(pass, wanted).map(([point, size]) => [
          `size of ${point}`,
          { data: BigInt64Array.of(BigInt(size)), dims: [1] },
        ]),
      ),
    read(pass, wanted, outputs) {
      const data = outputs.probed.data as Float32Array;
      let at = 0;
      const values = new Map(
        sizes(pass, wanted).map(([point, size]) => [point, data.subarray(at, (at += size))]),
      );
      if (at !== data.length) throw new Error(`The probe points have ${data.length} values, not ${at}.`);
      return values;
    },
  };
}
