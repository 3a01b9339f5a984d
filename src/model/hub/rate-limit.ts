// How long a server asks its client to wait.
import type { IncomingHttpHeaders } from 'node:http';

/**
 * Undefined if it does not say. The hub sends `RateLimit: "api";r=0;t=9` with every response: `r` requests
 * remain for the next `t` seconds. So that header explains a 429 only where none remain.
 */
export function requestedWaitSeconds(status: number, headers: IncomingHttpHeaders): number | undefined {
  const quotas = [headers.ratelimit ?? []].flat().flatMap((line) => line.split(','));
  const resets = quotas.flatMap((quota) => {
    const [remaining, reset] = ['r', 't'].map(
      (key) => new RegExp(`;\\s*${key}\\s*=\\s*(\\d+)`).exec(quota)?.[1],
    );
    return remaining === '0' && reset ? Number(reset) : [];
  });
  // `t` is in whole seconds, so huggingface_hub adds one too.
  if (status === 429 && resets.length > 0) return Math.max(...resets) + 1;

  const [after = ''] = [headers['retry-after']].flat();
  if (/^\d+$/.test(after)) return Number(after);
  // A date is set against the server's own clock, which may differ from ours.
  const wait = after.endsWith('GMT')
    ? Date.parse(after) - (Date.parse(headers.date ?? '') || Date.now())
    : NaN;
  return Number.isNaN(wait) ? undefined : Math.max(0, Math.ceil(wait / 1000));
}
