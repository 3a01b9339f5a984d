// A sample's grade, as the metrics store it and the report shows it.
import { cutAtStop } from '../../decoding/stop-strings';
import type { Gold } from '../grading/gold';
import { grade } from '../grading/grade';
import type { Rule } from '../grading/reader';
import type { GradingSettings } from '../grading/settings';
import type { Measure, Measured, Sample } from './metric';

export interface SampleGrade {
  /** As it was read. Null if the output states none. */
  answer: string | null;
  rule?: Rule;
  gold: string;
  correct: boolean;
  /** Why a person should check it. */
  doubt?: string;
}

export interface StoredGrade extends SampleGrade {
  /** Equal for wrong answers of equal value. */
  key?: string;
  /** It is wrong, and yet the gold answer stands in it. */
  holdsGold?: true;
}

/** With fewer of the samples than this, a fault is more likely the model's than the grading's. */
const MANY = 0.05;

/** The text to grade, and what to grade it against. Undefined without a gold answer. */
export function gradingOf(sample: Sample): { output: string; gold: Gold } | undefined {
  const { text, tokens, answer, accepted, choices, firstIndex, thinking = tokens?.at(-1)?.thinking } = sample;
  if (!answer?.trim()) return undefined;
  // Some chat templates open the reasoning themselves, and then only the tokens show that it never ended.
  const isUnfinished = thinking && !text.includes('</think>');
  const gold = { accepted: (accepted ?? [answer]).filter((item) => /\S/.test(item)), choices, firstIndex };
  return { output: isUnfinished ? '' : cutAtStop(text, sample.stop), gold };
}

async function verdictOf(sample: Sample, settings: GradingSettings): Promise<StoredGrade | undefined> {
  const grading = gradingOf(sample);
  if (!grading) return undefined;
  const { gold, reading, holdsGold } = await grade(grading.output, grading.gold, settings);
  const { answer = null, rule, correct = false, key } = reading ?? {};
  const isCutOff = sample.finish === 'length' && rule?.startsWith('last-');
  const doubt = reading?.doubt ?? (isCutOff ? 'it ran out of tokens before it marked an answer' : undefined);
  const found = { answer: answer?.slice(0, 1000) ?? null, rule, gold, correct, key };
  return holdsGold
    ? { ...found, holdsGold, doubt: doubt ?? 'the gold answer stands in the output' }
    : { ...found, doubt };
}

export const graded: Measure<StoredGrade> = {
  name: 'answer',
  needs: ['answer'],
  take: (sample, { settings }) => verdictOf(sample, settings),
};

/** For samples with gold answers. A verdict that a metric stored is used as it is, so that what is shown was scored. */
export async function gradesOf(
  samples: readonly Sample[],
  measured: readonly Measured[],
  settings: GradingSettings,
): Promise<StoredGrade[]> {
  const grades: StoredGrade[] = [];
  for (const [at, sample] of samples.entries()) {
    const stored = measured[at].measurements[graded.name] as StoredGrade | undefined;
    grades.push(stored ?? (await verdictOf(sample, settings))!);
  }
  return grades;
}

export function shownGrade({ answer, rule, gold, correct, doubt }: StoredGrade): SampleGrade {
  return { answer, ...(rule && { rule }), gold, correct, ...(doubt && { doubt }) };
}

/** Signs that a score says more about the grading than about the model. */
export function gradingWarnings(grades: readonly StoredGrade[]): string[] {
  const warn = (holds: (verdict: StoredGrade) => unknown, sentence: (share: string) => string): string[] => {
    const { length } = grades.filter(holds);
    return length > 0 && length >= MANY * grades.length ? [sentence(`${length} of ${grades.length}`)] : [];
  };
  return [
    ...warn(
      ({ answer }) => answer === null,
      (share) =>
        `No answer was found in ${share} outputs, and they count as wrong. They may need more tokens, or a prompt that says how to answer.`,
    ),
    ...warn(
      ({ holdsGold }) => holdsGold,
      (share) =>
        `The gold answer stands in ${share} outputs that were marked wrong. Read them: they may need a stop string or an answer pattern.`,
    ),
    ...warn(
      ({ doubt, holdsGold }) => doubt && !holdsGold,
      (share) => `The verdict is doubtful for ${share} outputs. Each of them says why.`,
    ),
  ];
}
