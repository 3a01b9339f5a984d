import type { FunctionComponent } from 'preact';
import type { Tab } from '../src/panel/protocol';
import { CalibrationPage } from './calibration/page';
import { CausesPage } from './causes/page';
import { ComparePage } from './compare/page';
import { FitPage } from './fit/page';
import { LensPage } from './lens/page';
import { PhasesPage } from './phases/page';
import { grid, panel } from './state/store';

/** The tabs, in order. A new one takes a name in `Tab` and a line here. One with `hasContent` is left out until it has. */
export const PAGES: Record<Tab, { label: string; Page: FunctionComponent; hasContent?: () => boolean }> = {
  lens: { label: 'Lens', Page: LensPage },
  causes: { label: 'Causes', Page: CausesPage },
  phases: { label: 'Phases', Page: PhasesPage },
  compare: { label: 'Compare', Page: ComparePage },
  calibration: { label: 'Calibration', Page: CalibrationPage, hasContent: () => grid.value !== null },
  fit: { label: 'Fit', Page: FitPage, hasContent: () => Boolean(panel.value.fit) },
};
