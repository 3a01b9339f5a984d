// A mixer's output projection, which in the hooked graph also gives each head's share of its result.
import { headsOf, type Attention, type GatedDelta } from '../families/architecture';
import type { ForwardPass } from '../kv-cache/kv-store';
import type { Feed } from '../runtime/session';
import type { Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';
import { editable } from './fed-edits';

const ZERO: Feed = { data: new Float32Array(1), dims: [1, 1] };

/**
 * [rows, heads × headSize] to [rows, hidden]. The shares are further rows of the same product, so they need no second
 * copy of the weights, and hold for a LoRA and for any precision. After the pass's own rows, `attn.result` has the
 * projection of zeros, of the last row, of each of its heads alone, and of a unit in each dimension of a probed head.
 */
export function projectHeadOutputs(
  builder: DecoderBuilder,
  joined: Value,
  mixer: Attention | GatedDelta,
  block: number,
): Value {
  const { graph } = builder;
  const width = mixer.output.inputs;
  const z = editable(builder, `blocks.${block}.attn.z`, joined, width);
  if (!builder.isHooked) return builder.project(z, mixer.output);

  builder.expose(`blocks.${block}.attn.z`, z, width);
  const heads = Math.max(1, headsOf(mixer));
  const size = width / heads;
  const probedHead = ({ probe }: ForwardPass): number | undefined =>
    probe?.kind === 'writes' && probe.head?.block === block ? probe.head.head : undefined;
  const furtherRows = (pass: ForwardPass): number => 2 + heads + (probedHead(pass) === undefined ? 0 : size);
  const zeros = (pass: ForwardPass): { data: Float32Array; dims: number[] } => ({
    data: new Float32Array(furtherRows(pass) * width),
    dims: [furtherRows(pass), width],
  });
  const masks = builder.fed('float32', [`masks ${block}`, `mask ${block}`], (pass) => {
    if (pass.probe?.kind !== 'writes') return ZERO;
    const feed = zeros(pass);
    feed.data.fill(1, width, 2 * width);
    for (let head = 0; head < heads; head++) {
      const first = (2 + head) * width + head * size;
      feed.data.fill(1, first, first + size);
    }
    return feed;
  });
  const units = builder.fed('float32', [`units ${block}`, `unit ${block}`], (pass) => {
    const head = probedHead(pass);
    if (head === undefined) return ZERO;
    const feed = zeros(pass);
    for (let at = 0; at < size; at++) feed.data[(2 + heads + at) * width + head * size + at] = 1;
    return feed;
  });

  const further = graph.op('Add', [graph.op('Mul', [graph.slice(z, 0, -1), masks]), units]);
  const all = builder.project(graph.concat([z, further], 0), mixer.output);
  const rows = builder.fedIntegers('row count', 1, (pass) => [pass.rows.length]);
  builder.expose(
    `blocks.${block}.attn.result`,
    all,
    (pass) => (pass.rows.length + furtherRows(pass)) * mixer.output.outputs,
  );
  return graph.slice(all, 0, 0, rows);
}
