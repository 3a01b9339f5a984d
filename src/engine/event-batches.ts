import type { JobEvent } from './protocol';

/** Each message wakes the client, which may take a core from the model. So tokens go at most this often. */
const TOKENS_EVERY_MS = 30;

export interface EventBatcher {
  add: (event: JobEvent) => void;
  /** Sends what is waiting. */
  flush(): void;
}

/** Keeps the events' order. Only tokens that closely follow others ever wait. */
export function eventBatcher(send: (events: JobEvent[]) => void): EventBatcher {
  const waiting: JobEvent[] = [];
  let rest: NodeJS.Timeout | undefined;
  const flush = (): void => {
    if (waiting.length > 0) send(waiting.splice(0));
  };
  const sendAndRest = (): void => {
    rest = waiting.length > 0 ? setTimeout(sendAndRest, TOKENS_EVERY_MS) : undefined;
    flush();
  };
  return {
    add(event) {
      waiting.push(event);
      if (event.type !== 'trace' || event.event.type !== 'tokens') flush();
      else if (!rest) sendAndRest();
    },
    flush,
  };
}
