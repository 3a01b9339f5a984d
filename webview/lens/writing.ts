import { useRef } from 'preact/hooks';
import { isChosen } from '../../src/trace/roles';
import { run, tokens } from '../state/focus';
import { isRunning } from '../state/store';

/** Whether the run in view is gaining tokens at its end. Its last ones may come together with its finish. */
export function useWriting(): boolean {
  const { id } = run.value!;
  const lastRunning = useRef<string | null>(null);
  const wasRunning = lastRunning.current === id;
  lastRunning.current = isRunning(id) ? id : null;
  const last = tokens.value.at(-1);
  return (wasRunning || isRunning(id)) && last !== undefined && isChosen(last);
}
