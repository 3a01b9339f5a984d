// VS Code finds markup in places that look like plain text. A zero-width space breaks it and shows nothing.
import { visibleLine } from '../report/visible';

/** For notifications and input boxes, which turn `[a](command:x)` into a link. */
export function plainMessage(text: string): string {
  return visibleLine(text).replaceAll('](', ']\u200b(');
}

/** For quick picks and the status bar, which turn `$(name)` into an icon. */
export function plainLabel(text: string): string {
  return visibleLine(text).replaceAll('$(', '$\u200b(');
}
