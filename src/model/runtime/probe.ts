// Which points of the hooked graph a probe needs, and what they mean.
import type { BlockWrites, HeadPlace, HeadWrites, Probe, Probed } from '../../decoding/activations';
import { headsOf, type Attention } from '../families/architecture';
import type { ProbePoint } from '../graph/hook-points';
import type { ProbedValues } from '../graph/probed-output';
import type { PassToken } from '../kv-cache/kv-store';
import type { ModelSource } from '../source';
import { frozenNormOf } from './norms';

export interface ProbeReader {
  points(probe: Probe): ProbePoint[];
  /** `row` is the pass's last. */
  read(probe: Probe, values: ProbedValues, row: PassToken): Probed;
}

export function probeReaderOf({ architecture: { blocks, hidden }, weights }: ModelSource): ProbeReader {
  const outputNorms = blocks.map(({ mixer: { after } }) => after && frozenNormOf(weights, after));

  function points(probe: Probe): ProbePoint[] {
    if (probe.kind === 'capture') return [probe.at];
    const ofBlocks = blocks.flatMap(({ parallel }, block): ProbePoint[] => [
      `blocks.${block}.attn.result`,
      `blocks.${block}.mlp.out`,
      ...(parallel ? [] : [`blocks.${block}.resid.mid` as const]),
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

    let head: HeadWrites | undefined;
    const written = blocks.map(({ mixer, parallel }, block): BlockWrites => {
      const [, bias, whole, ...shares] = rowsAt(`blocks.${block}.attn.result`);
      const norm = outputNorms[block]?.(whole) ?? ((part: Float32Array) => part);
      for (const share of shares) for (let at = 0; at < hidden; at++) share[at] -= bias[at];
      const heads = shares.map((share) => norm(share));
      const units = heads.splice(Math.max(1, headsOf(mixer.part)));
      if (probe.head?.block === block)
        head = { ...readHead(probe.head, mixer.part as Attention, rowsAt, row), outputs: units };
      return {
        heads,
        bias: norm(bias),
        mlp: rowsAt(`blocks.${block}.mlp.out`)[0],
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
