import type { RefObject } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';

export interface Viewport {
  width: number;
  height: number;
  left: number;
  top: number;
}

/** An element's inner size and scroll position, and a way to scroll it that is drawn in the same frame. */
export function useViewport(element: RefObject<HTMLElement>): [Viewport, (to: ScrollToOptions) => void] {
  const [viewport, setViewport] = useState<Viewport>({ width: 0, height: 0, left: 0, top: 0 });
  const read = (): void => {
    const { clientWidth: width, clientHeight: height, scrollLeft: left, scrollTop: top } = element.current!;
    setViewport((old) =>
      old.width === width && old.height === height && old.left === left && old.top === top
        ? old
        : { width, height, left, top },
    );
  };
  useLayoutEffect(() => {
    const target = element.current!;
    // Drawing in the observer's own callback could resize the element again within one frame.
    let frame = 0;
    const observer = new ResizeObserver(() => (frame = requestAnimationFrame(read)));
    observer.observe(target);
    target.addEventListener('scroll', read, { passive: true });
    read();
    return () => {
      observer.disconnect();
      cancelAnimationFrame(frame);
      target.removeEventListener('scroll', read);
    };
  }, []);
  const scroll = (to: ScrollToOptions): void => {
    element.current!.scrollTo(to);
    read();
  };
  return [viewport, scroll];
}

export function useInSight(element: RefObject<Element>): boolean {
  const [inSight, setInSight] = useState(false);
  useLayoutEffect(() => {
    const observer = new IntersectionObserver((entries) => setInSight(entries.at(-1)!.isIntersecting));
    observer.observe(element.current!);
    return () => observer.disconnect();
  }, []);
  return inSight;
}
