export interface Preset {
  name: string;
  spec: string;
}

/** Strategies that run on any model, with the settings that their papers use most. */
export const PRESETS: readonly Preset[] = [
  { name: 'Greedy', spec: 'greedy' },
  { name: 'Ancestral sampling', spec: 'sample' },
  { name: 'Nucleus', spec: 'top-p:0.9' },
  { name: 'Cool nucleus', spec: 'temperature:0.7+top-p:0.9' },
  { name: 'Top-k', spec: 'top-k:50' },
  { name: 'Min-p', spec: 'min-p:0.1' },
  { name: 'Typical', spec: 'typical:0.95' },
  { name: 'Confident Decoding', spec: 'confident' },
  { name: 'Latent Exploration (LED)', spec: 'led' },
  { name: 'DoLa', spec: 'dola+repetition-penalty:1.2' },
  { name: 'GUARD', spec: 'guard' },
  { name: 'Contrastive search', spec: 'contrastive-search:5,alpha=0.6' },
  { name: 'Mirostat', spec: 'mirostat' },
  { name: 'Beam search without repeats', spec: 'no-repeat:4+beam:4' },
];
