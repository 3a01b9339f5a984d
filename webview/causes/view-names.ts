import type { CausesView } from '../../src/panel/causes';
import type { Choice } from '../controls/toolkit';

/** The views of the Causes tab, in order. */
export const CAUSES_VIEWS: Choice<CausesView>[] = [
  { value: 'parts', label: 'Which parts?' },
  { value: 'words', label: 'Which words?' },
  { value: 'forks', label: 'Where was it decided?' },
  { value: 'change', label: 'Change it' },
];
