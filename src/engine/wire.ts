import { NotificationType, RequestType, ResponseError } from 'vscode-jsonrpc/node';
import { InputError, messageOf, type Remedy } from '../common/errors';
import type { JobEvent, JobName, Jobs } from './protocol';
import type { TokensInView } from './viewed-tokens';

/** What an error must keep on its way from the engine to its client. */
interface ErrorData {
  name: string;
  remedy?: Remedy;
}

/** `job` is a number of the client's choosing that ties the events to their request. */
export const RUN_JOB = new RequestType<
  { job: number; name: JobName; request: Jobs[JobName]['request']; inView?: TokensInView },
  Jobs[JobName]['result'],
  ErrorData
>('run');
export const JOB_EVENTS = new NotificationType<{ job: number; events: JobEvent[] }>('events');
/** From the client to a job that is running. */
export const IN_VIEW = new NotificationType<{ job: number; inView: TokensInView }>('inView');

const JOB_FAILED = 1;

export function encodeError(error: unknown): ResponseError<ErrorData> {
  return new ResponseError(JOB_FAILED, messageOf(error), {
    name: error instanceof Error ? error.name : 'Error',
    remedy: error instanceof InputError ? error.remedy : undefined,
  });
}

/** The job's own error, or undefined if it was the connection that failed. */
export function decodeError(error: unknown): Error | undefined {
  if (!(error instanceof ResponseError) || error.code !== JOB_FAILED) return undefined;
  const { name, remedy } = error.data as ErrorData;
  if (name === 'InputError') return new InputError(error.message, remedy);
  return Object.assign(new Error(error.message), { name });
}
