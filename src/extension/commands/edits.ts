// The `edits` argument of the commands that make runs.
import { z } from 'zod';
import { checkLimit } from '../../common/limits';
import { sweptEditSchema } from '../../formats/edit-schema';
import type { Edit, SweptEdit } from '../../formats/edits';
import { MAX_BRANCHES } from '../../panel/plan';
import { expandEdits, withEditsAdded } from '../../trace/edits';

export const EDIT_ARGUMENTS: { edits: z.ZodType<SweptEdit[]> } = { edits: z.array(sweptEditSchema) };

/** All the edits of each run to be made: the inherited ones, and one combination of the swept strengths and controls. */
export function editsOfRuns(swept: readonly SweptEdit[] = [], inherited?: readonly Edit[]): Edit[][] {
  // Counted first, because the combinations of a few long lists would not fit in memory.
  const count = swept.reduce((product, edit) => product * expandEdits([edit]).length, 1);
  checkLimit('The sweep', count, MAX_BRANCHES, 'runs', 'Give fewer strengths.');
  return expandEdits(swept).map((added) => withEditsAdded(inherited, added));
}
