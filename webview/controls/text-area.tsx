import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { TextFieldProps } from './toolkit';

type TextAreaProps = Omit<TextFieldProps, 'invalid' | 'class'>;

/** A field that grows with its text. With `onEnter`, a new line takes Shift+Enter. */
export function TextArea({ label, onInput, onEnter, onEscape, autofocus, ...rest }: TextAreaProps): VNode {
  const area = useRef<HTMLTextAreaElement>(null);
  useLayoutEffect(() => {
    if (!autofocus) return;
    area.current!.focus();
    area.current!.setSelectionRange(rest.value.length, rest.value.length);
  }, []);
  const onKeyDown = (event: KeyboardEvent): void => {
    const action =
      event.isComposing || event.shiftKey ? undefined : { Enter: onEnter, Escape: onEscape }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  };
  // The wrapper holds an unseen copy of the text, and so gives the field its height.
  return (
    <span class="text-area" data-text={rest.value}>
      <textarea
        {...rest}
        ref={area}
        rows={1}
        aria-label={label}
        onInput={(event) => onInput(event.currentTarget.value)}
        onKeyDown={onKeyDown}
      />
    </span>
  );
}
