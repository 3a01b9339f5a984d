import { cutting, KEEP_EOS } from '../cut';
import { share } from '../fields';
import { defineStage } from '../stage';

export const topP = defineStage({
  name: 'top-p',
  kind: 'cut',
  summary: 'Nucleus sampling: keeps the fewest likeliest tokens whose mass reaches p.',
  parameters: { p: share(0.95, 'The mass to keep.'), eos: KEEP_EOS },
  citation: 'Holtzman et al. 2020, The Curious Case of Neural Text Degeneration',
  create: ({ p: mass, eos }, setup) => cutting((p) => p.keepMass(mass), eos, setup),
});
