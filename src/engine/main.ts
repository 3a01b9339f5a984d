// The engine's process. It serves jobs over its parent's IPC channel, and ends when that closes.
import { createMessageConnection, IPCMessageReader, IPCMessageWriter } from 'vscode-jsonrpc/node';
import { InputError } from '../common/errors';
import type { JobEvent } from './protocol';
import { Runner } from './runner';
import { encodeError, JOB_EVENT, RUN_JOB } from './wire';

const runner = new Runner();
const connection = createMessageConnection(new IPCMessageReader(process), new IPCMessageWriter(process));

connection.onRequest(RUN_JOB, async ({ job, name, request }, cancellation) => {
  const controller = new AbortController();
  if (cancellation.isCancellationRequested) controller.abort();
  cancellation.onCancellationRequested(() => controller.abort());
  // Sending fails only once the parent is gone.
  const onEvent = (event: JobEvent): void =>
    void connection.sendNotification(JOB_EVENT, { job, event }).catch(leave);
  try {
    return await runner.run(name, request, { signal: controller.signal, onEvent });
  } catch (error) {
    // The client gets the message alone, and the log keeps the stack of what may be our own fault.
    if (!(error instanceof InputError) && !controller.signal.aborted) console.error(error);
    return encodeError(error);
  }
});

function leave(): never {
  process.exit(0);
}

process.on('disconnect', leave);
// The parent may have gone while this file was loading.
if (!process.connected) leave();
connection.listen();
