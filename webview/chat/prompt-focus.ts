/** For a button that goes away or is disabled by its own click, which would leave the keyboard nowhere. */
export function focusPrompt(): void {
  document.querySelector<HTMLElement>('.prompt-row textarea')?.focus();
}
