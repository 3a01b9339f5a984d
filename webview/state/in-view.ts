import { useEffect } from 'preact/hooks';
import type { VisibleTokens } from '../../src/panel/protocol';
import { post } from './host';
import { measuring } from './store';

/** Tells the host whose layers this page shows, for as long as any are on their way. One view of a page may do so. */
export function useInView(tokens: VisibleTokens[]): void {
  const wanted = measuring.value.length > 0 ? tokens : [];
  useEffect(() => {
    if (wanted.length > 0) report(wanted);
    return () => report([]);
  }, [JSON.stringify(wanted)]);
}

let [latest, reported] = [[] as VisibleTokens[], '[]'];

/** A report that replaces another at once is the only one sent. */
function report(tokens: VisibleTokens[]): void {
  latest = tokens;
  queueMicrotask(() => {
    if (JSON.stringify(latest) !== reported) post({ type: 'inView', tokens: latest });
    reported = JSON.stringify(latest);
  });
}
