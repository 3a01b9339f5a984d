import type { FunctionComponent } from 'preact';
import type { Tab } from '../src/panel/protocol';
import { LensPage } from './lens/page';

/** The tabs, in order. A new one takes a name in `Tab` and a line here. */
export const PAGES: Record<Tab, { label: string; Page: FunctionComponent }> = {
  lens: { label: 'Lens', Page: LensPage },
  phases: { label: 'Phases', Page: LensPage },
  compare: { label: 'Compare', Page: LensPage },
  calibration: { label: 'Calibration', Page: LensPage },
};
