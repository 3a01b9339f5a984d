// The engine's process. It serves jobs over its parent's IPC channel, and ends when that closes.
import { createMessageConnection, IPCMessageReader, IPCMessageWriter } from 'vscode-jsonrpc/node';
import { InputError } from '../common/errors';
import { eventBatcher } from './event-batches';
import { Runner } from './runner';
import { ViewedTokens } from './viewed-tokens';
import { encodeError, IN_VIEW, JOB_EVENTS, RUN_JOB } from './wire';

const runner = new Runner();
const connection = createMessageConnection(new IPCMessageReader(process), new IPCMessageWriter(process));

const views = new Map<number, ViewedTokens>();

connection.onNotification(IN_VIEW, ({ job, inView }) => views.get(job)?.set(inView));

connection.onRequest(RUN_JOB, async ({ job, name, request, inView }, cancellation) => {
  if (inView) views.set(job, new ViewedTokens(inView));
  const controller = new AbortController();
  if (cancellation.isCancellationRequested) controller.abort();
  cancellation.onCancellationRequested(() => controller.abort());
  // Sending fails only once the parent is gone.
  const events = eventBatcher(
    (batch) => void connection.sendNotification(JOB_EVENTS, { job, events: batch }).catch(leave),
  );
  try {
    return await runner.run(name, request, {
      signal: controller.signal,
      onEvent: events.add,
      inView: views.get(job),
    });
  } catch (error) {
    // The client gets the message alone, and the log keeps the stack of what may be our own fault.
    if (!(error instanceof InputError) && !controller.signal.aborted) console.error(error);
    return encodeError(error);
  } finally {
    events.flush();
    views.delete(job);
  }
});

function leave(): never {
  process.exit(0);
}

process.on('disconnect', leave);
// The parent may have gone while this file was loading.
if (!process.connected) leave();
connection.listen();
