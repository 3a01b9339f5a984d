import { real } from '../fields';
import { total } from '../rows';
import { defineStage } from '../stage';

export const topNSigma = defineStage({
  name: 'top-n-sigma',
  kind: 'cut',
  summary: 'Keeps the tokens whose logit is within n standard deviations of the top one.',
  parameters: { n: real(1, [0, 100], 'How many sample standard deviations of the logits still in play.') },
  citation: 'Tang et al. 2024, Top-nσ: Not All Logits Are You Need',
  create: ({ n }) => ({ apply: (p) => p.keepLogitsFrom(p.maxLogit - n * deviationOf(p.logits)) }),
});

function deviationOf(logits: Float32Array): number {
  const mean = total(logits) / logits.length;
  let squares = 0;
  for (let i = 0; i < logits.length; i++) squares += (logits[i] - mean) * (logits[i] - mean);
  return Math.sqrt(squares / Math.max(1, logits.length - 1));
}
