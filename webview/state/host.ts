import type { HostMessage, PanelCommand, ViewMessage } from '../../src/panel/protocol';

const host = acquireVsCodeApi();

export function post(message: ViewMessage): void {
  host.postMessage(message);
}

export function runCommand(command: PanelCommand): void {
  post({ type: 'command', command });
}

/** Hands over the host's messages once a frame, so that a fast model costs no more renders than a slow one. */
export function listen(receive: (messages: HostMessage[]) => void): void {
  const waiting: HostMessage[] = [];
  window.addEventListener('message', ({ data }: MessageEvent<HostMessage>) => {
    if (waiting.push(data) === 1) requestAnimationFrame(() => receive(waiting.splice(0)));
  });
  post({ type: 'ready' });
}
