// Which points of the hooked graph a probe needs, and what they mean.
import type { BlockWrites, HeadPlace, HeadWrites, Probe, Probed } from '../../decoding/activations';
import { headsOf, type Attention, type Norm, type Sublayer } from '../families/architecture';
import { outputScaleOf } from '../graph/blocks';
import type { ProbePoint } from '../graph/hook-points';
import type { ProbedValues } from '../graph/probed-output';
import type { PassToken } from '../kv-cache/kv-store';
import type { ModelSource } from '../source';
import { frozenNormOf, type FrozenNorm } from './norms';

export interface ProbeReader {
  points(probe: Probe): ProbePoint[];
  /** `row` is the pass's last. */
  read(probe: Probe, values: ProbedValues, row: PassToken): Probed;
}

export function probeReaderOf({ architecture: { blocks, hidden }, weights }: ModelSource): ProbeReader {
  const frozen = (norm: Norm | undefined): FrozenNorm =>
    norm ? frozenNormOf(weights, norm) : () => (part) => part;
  const finishOf = ({ after, scale }: Sublayer<unknown>): FrozenNorm => {
    const norm = frozen(after);
    if (scale === undefined) return norm;
    return (whole) => {
      const normed = norm(whole);
      return (part) => normed(part).map((value) => scale * value);
    };
  };
  const finishes = blocks.map((block) => {
    const { mixer, feedForward } = block;
    return {
      mixer: finishOf(mixer),
      mlp: finishOf(feedForward),
      experts: frozen(feedForward.part.kind === 'experts' ? feedForward.part.after : undefined),
      outputScale: outputScaleOf(weights, block),
    };
  });

  function points(probe: Probe): ProbePoint[] {
    if (probe.kind === 'capture') return [probe.at];
    const ofBlocks = blocks.flatMap(({ parallel, feedForward, perLayerInput }, block): ProbePoint[] => [
      `blocks.${block}.attn.result`,
      `blocks.${block}.mlp.out`,
      ...(parallel ? [] : [`blocks.${block}.resid.mid` as const]),
      ...(perLayerInput ? [`blocks.${block}.per_layer.out` as const] : []),
      ...(feedForward.part.kind === 'experts'
        ? ([`blocks.${block}.router`, `blocks.${block}.mlp.experts`, `blocks.${block}.mlp.result`] as const)
        : []),
    ]);
    if (!probe.head) return ofBlocks;
    const { block } = probe.head;
    const sites = [
      'pattern',
      'cached_v',
      'v',
      ...((blocks[block].mixer.part as Attention).gated ? ['gate'] : []),
    ];
    return [...ofBlocks, ...sites.map((site) => `blocks.${block}.attn.${site}` as ProbePoint)];
  }

  function read(probe: Probe, values: ProbedValues, row: PassToken): Probed {
    const rowsAt = (point: ProbePoint, width = hidden): Float32Array[] => {
      const data = values.get(point)!;
      return Array.from({ length: data.length / width }, (_, at) =>
        data.subarray(at * width, (at + 1) * width),
      );
    };
    if (probe.kind === 'capture')
      return { captured: rowsAt(probe.at, values.get(probe.at)!.length / probe.tokens) };

    function expertWrites(block: number): BlockWrites['experts'] {
      if (blocks[block].feedForward.part.kind === 'dense') return undefined;
      const shares = rowsAt(`blocks.${block}.mlp.experts`);
      // This pass's own choice, since near a tie it may differ from the cached one.
      const [experts, weights] = rowsAt(`blocks.${block}.router`, shares.length);
      const total = shares[0].map((_, at) => shares.reduce((sum, share) => sum + share[at], 0));
      const [inner, outer] = [
        finishes[block].experts(total),
        finishes[block].mlp(rowsAt(`blocks.${block}.mlp.result`)[0]),
      ];
      const isAblated = row.activationEdits.some(
        ({ at, mode }) => at === `blocks.${block}.mlp.out` && mode === 'replace',
      );
      return Array.from(experts, (expert, index) => ({
        expert,
        weight: weights[index],
        write: isAblated ? new Float32Array(hidden) : outer(inner(shares[index])),
      }));
    }

    let head: HeadWrites | undefined;
    const written = blocks.map(({ mixer, parallel, perLayerInput }, block): BlockWrites => {
      const [, bias, whole, ...shares] = rowsAt(`blocks.${block}.attn.result`);
      const norm = finishes[block].mixer(whole);
      for (const share of shares) for (let at = 0; at < hidden; at++) share[at] -= bias[at];
      const heads = shares.map((share) => norm(share));
      const units = heads.splice(Math.max(1, headsOf(mixer.part)));
      if (probe.head?.block === block)
        head = { ...readHead(probe.head, mixer.part as Attention, rowsAt, row), outputs: units };
      return {
        heads,
        bias: norm(bias),
        mlp: rowsAt(`blocks.${block}.mlp.out`)[0],
        experts: expertWrites(block),
        perLayerInput: perLayerInput && rowsAt(`blocks.${block}.per_layer.out`)[0],
        outputScale: finishes[block].outputScale,
        middle: parallel ? undefined : rowsAt(`blocks.${block}.resid.mid`)[0],
      };
    });
    return { writes: { blocks: written, head } };
  }
  return { points, read };
}

function readHead(
  { block, head }: HeadPlace,
  { heads, keyValueHeads, headSize, gated }: Attention,
  rowsAt: (point: ProbePoint, width: number) => Float32Array[],
  row: PassToken,
): Omit<HeadWrites, 'outputs'> {
  // The probed token is its pass's only row, and so its last column.
  const pattern = rowsAt(`blocks.${block}.attn.pattern`, row.column + 1)[head];
  const first = Math.floor(head / (heads / keyValueHeads)) * headSize;
  const gate = gated ? rowsAt(`blocks.${block}.attn.gate`, headSize)[head] : undefined;
  const values = (['cached_v', 'v'] as const).flatMap((site) =>
    rowsAt(`blocks.${block}.attn.${site}`, keyValueHeads * headSize),
  );
  const columns: number[] = [];
  for (let token: PassToken | null = row; token; token = token.parent) columns[token.position] = token.column;
  return {
    attention: columns.map((column) => pattern[column]),
    values: columns.map((column) =>
      values[column].subarray(first, first + headSize).map((value, at) => value * (gate?.[at] ?? 1)),
    ),
  };
}
