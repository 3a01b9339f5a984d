import * as vscode from 'vscode';
import type { Progress } from '../../common/progress';
import type { JobEvent } from '../../engine/protocol';
import { plainMessage } from '../plain';
import type { Turn } from './queue';

/** Work that ends sooner shows in the panel and the status bar only. */
const NOTIFY_AFTER_MS = 1500;

/** Such as "Measuring the text (40%)". */
export function activityOf({ message, done = 0, total }: Progress): string {
  return total ? `${message} (${Math.floor((100 * done) / total)}%)` : message;
}

/** Shows a job's progress events, with a button that cancels it. */
export async function withProgress<Result>(
  turn: Turn,
  title: string,
  job: (onEvent: (event: JobEvent) => void) => Promise<Result>,
): Promise<Result> {
  let bar: vscode.Progress<{ message: string; increment?: number }> | undefined;
  let message = title;
  let percent: number | undefined;
  let drawn = 0;
  const draw = (): void => {
    if (!bar) return;
    bar.report({ message: plainMessage(message), increment: percent && Math.max(0, percent - drawn) });
    drawn = Math.max(drawn, percent ?? 0);
  };

  turn.report(title);
  const result = job((event) => {
    if (event.type !== 'progress') return;
    const { done, total } = event.progress;
    message = event.progress.message;
    percent = total ? (100 * (done ?? 0)) / total : undefined;
    turn.report(activityOf(event.progress));
    draw();
  });
  const timer = setTimeout(() => {
    const options = { location: vscode.ProgressLocation.Notification, cancellable: true };
    void vscode.window.withProgress(options, (progress, cancellation) => {
      cancellation.onCancellationRequested(() => turn.stop());
      bar = progress;
      draw();
      return result.catch(() => undefined);
    });
  }, NOTIFY_AFTER_MS);
  return result.finally(() => clearTimeout(timer));
}
