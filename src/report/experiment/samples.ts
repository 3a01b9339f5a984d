import { groupLabel } from './groups';
import type { Results, Sample } from './results';

export interface RowSamples {
  /** An index into the groups. */
  group: number;
  label: string;
  /** `index` is among the group's samples. */
  samples: { index: number; sample: Sample; details: string }[];
}

const ENDINGS = { eos: 'ended', length: '', context: 'context full' };

/** What every group wrote for one row. */
export function samplesOf(results: Results, row: number): RowSamples[] {
  const { seeds, samples: each } = results.settings;
  return results.groups.map((group, at) => ({
    group: at,
    label: groupLabel(results, group),
    samples: group.samples.flatMap((sample, index) => {
      if (sample.row !== row) return [];
      const { seed, answer, correct, finish } = sample;
      const isWritten = group.strategy !== null;
      const details = [
        isWritten && seeds.length > 1 && `seed ${seed}`,
        isWritten && each > 1 && `sample ${sample.sample + 1}`,
        correct !== undefined && `${correct ? '✓' : '✗'} ${answer?.slice(0, 40) ?? 'no answer'}`,
        correct === undefined && finish && ENDINGS[finish],
      ];
      return [{ index, sample, details: details.filter(Boolean).join(' · ') }];
    }),
  }));
}
