import { useEffect, useRef, useState } from 'preact/hooks';
import { filling } from './store';

/**
 * Follows a value at most once in `interval` ms, for views too costly to redraw at every token. A view that reads a
 * whole text makes the interval grow with it, so that its share of the time does not. A new `topic` is followed at
 * once, and so is the end of a run.
 */
export function useThrottled<Value>(value: Value, topic: string, interval: number): Value {
  const subject = JSON.stringify([topic, filling.value]);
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

/** Follows a lone change at once, and a burst of them only when it has paused for `pause` ms. */
export function useSettled<Value>(value: Value, pause: number): Value {
  const [, wake] = useState(0);
  const state = useRef({ shown: value, latest: value, at: -Infinity }).current;
  if (state.latest !== value) {
    if (performance.now() - state.at >= pause) state.shown = value;
    Object.assign(state, { latest: value, at: performance.now() });
  }
  useEffect(() => {
    if (state.shown === value) return;
    const timer = setTimeout(() => {
      state.shown = state.latest;
      wake((count) => count + 1);
    }, pause);
    return () => clearTimeout(timer);
  }, [value]);
  return state.shown;
}
