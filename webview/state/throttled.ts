import { useEffect, useRef, useState } from 'preact/hooks';

/**
 * Follows a value at most once in `interval` ms, for views too costly to redraw at every token. A new `subject`
 * is followed at once.
 */
export function useThrottled<Value>(value: Value, subject: unknown, interval = 400): Value {
  const [, wake] = useState(0);
  const shown = useRef({ value, subject, at: performance.now() });
  const wait = shown.current.at + interval - performance.now();
  if (shown.current.value !== value && (wait <= 0 || shown.current.subject !== subject)) {
    shown.current = { value, subject, at: performance.now() };
  }
  useEffect(() => {
    if (shown.current.value === value) return;
    const timer = setTimeout(() => wake((count) => count + 1), Math.ceil(wait) + 1);
    return () => clearTimeout(timer);
  });
  return shown.current.value;
}
