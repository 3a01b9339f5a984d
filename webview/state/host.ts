import type { PanelCommand, ViewMessage } from '../../src/panel/protocol';
import type { ReportRequest } from '../../src/panel/report-protocol';

const host = acquireVsCodeApi();

export function post(message: ViewMessage | ReportRequest): void {
  host.postMessage(message);
}

export function runCommand(command: PanelCommand): void {
  post({ type: 'command', command });
}

/** Hands over the host's messages once a frame, so that a fast model costs no more renders than a slow one. */
export function listen<Message>(receive: (messages: Message[]) => void): void {
  const waiting: Message[] = [];
  window.addEventListener('message', ({ data }: MessageEvent<Message>) => {
    if (waiting.push(data) === 1) requestAnimationFrame(() => receive(waiting.splice(0)));
  });
  post({ type: 'ready' });
}
