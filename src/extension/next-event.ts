import type * as vscode from 'vscode';

/** Resolves at the first event that passes, or else after that time. */
export function nextEvent<Value>(
  event: vscode.Event<Value>,
  passes: (value: Value) => boolean,
  milliseconds: number,
): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      listener.dispose();
      clearTimeout(timer);
      resolve();
    };
    const listener = event((value) => passes(value) && end());
    const timer = setTimeout(end, milliseconds);
  });
}
