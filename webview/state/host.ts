import type { HostUpdate, PanelCommand, ViewMessage } from '../../src/panel/protocol';
import type { ReportRequest } from '../../src/panel/report-protocol';

const host = acquireVsCodeApi();

export function post(message: ViewMessage | ReportRequest): void {
  host.postMessage(message);
}

export function runCommand(command: PanelCommand): void {
  post({ type: 'command', command });
}

/** Hands over the host's messages once a frame, and tells it when an update of its has been drawn. */
export function listen<Message extends { type: string }>(receive: (messages: Message[]) => void): void {
  const waiting: (Message | HostUpdate)[] = [];
  const isUpdate = (message: Message | HostUpdate): message is HostUpdate => message.type === 'update';
  const draw = (): void => {
    const arrived = waiting.splice(0);
    const update = arrived.findLast(isUpdate)?.update;
    // A timer runs after the frame's layout and paint, and even if drawing throws.
    if (update !== undefined) setTimeout(() => post({ type: 'drawn', update }));
    receive(
      arrived.flatMap((message) => (isUpdate(message) ? (JSON.parse(message.json) as Message[]) : message)),
    );
  };
  window.addEventListener('message', ({ data }: MessageEvent<Message | HostUpdate>) => {
    if (waiting.push(data) === 1) requestAnimationFrame(draw);
  });
  post({ type: 'ready' });
}
