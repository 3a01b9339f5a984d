import type { FunctionComponent } from 'preact';
import type { Tab } from '../src/panel/protocol';
import { CalibrationPage } from './calibration/page';
import { ComparePage } from './compare/page';
import { FitPage } from './fit/page';
import { LensPage } from './lens/page';
import { PhasesPage } from './phases/page';

/** The tabs, in order. A new one takes a name in `Tab` and a line here. */
export const PAGES: Record<Tab, { label: string; Page: FunctionComponent }> = {
  lens: { label: 'Lens', Page: LensPage },
  phases: { label: 'Phases', Page: PhasesPage },
  compare: { label: 'Compare', Page: ComparePage },
  calibration: { label: 'Calibration', Page: CalibrationPage },
  fit: { label: 'Fit', Page: FitPage },
};
