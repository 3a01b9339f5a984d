import type { VNode } from 'preact';
import type { Edit } from '../../src/formats/edits';
import { describeEdit } from '../../src/trace/edits';

export function EditList({ edits = [] }: { edits?: readonly Edit[] }): VNode | null {
  if (edits.length === 0) return null;
  return (
    <p class="hint edit-list" data-part="edits">
      {edits.length === 1 ? 'Edit' : 'Edits'}: {edits.map(describeEdit).join('; ')}
    </p>
  );
}
