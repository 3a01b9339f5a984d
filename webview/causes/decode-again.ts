import { computed } from '@preact/signals';
import { lastReplyOf } from '../../src/causes/units';
import type { Edit } from '../../src/formats/edits';
import { run, strategyToGoOn, tokens } from '../state/focus';
import { post } from '../state/host';

/** Where a view acts while nothing is selected. Text that was only analysed may have none. */
export const lastReply = computed(() => lastReplyOf(tokens.value));

/** One branch for each list of edits. Each keeps the strategy and the noise, so that only its edits can make it differ. */
export function decodeAgain(position: number, editLists: readonly Edit[][]): void {
  post({
    type: 'redecode',
    run: run.value!.id,
    span: { start: position, end: position + 1 },
    mode: 'continue',
    branches: editLists.map((edits) => ({ strategy: strategyToGoOn(position), edits })),
  });
}
