import type { Token, Trace } from '../formats/trace';
import type { GenerationStream } from './types';

/**
 * Starts `generate`, which reports each token and stops when its signal aborts. It does not wait for a reader:
 * the tokens are kept, and each loop over the stream reads them from the first.
 */
export function startStream(
  generate: (onToken: (token: Token) => void, signal: AbortSignal) => Promise<Trace>,
): GenerationStream {
  const controller = new AbortController();
  const tokens: Token[] = [];
  const waiting: (() => void)[] = [];
  const wake = (): void => waiting.splice(0).forEach((resolve) => resolve());
  let isOver = false;

  const trace = generate((token) => {
    tokens.push(token);
    wake();
  }, controller.signal);
  // This also handles a rejection, so that a stream that nobody reads cannot end the process.
  const over = Promise.allSettled([trace]).then(() => {
    isOver = true;
    wake();
  });

  return {
    finalTrace: () => trace,
    async *[Symbol.asyncIterator]() {
      try {
        for (let next = 0; next < tokens.length || !isOver;) {
          if (next < tokens.length) yield tokens[next++];
          else await new Promise<void>((resolve) => waiting.push(resolve));
        }
        await trace;
      } finally {
        controller.abort();
        await over;
      }
    },
  };
}
