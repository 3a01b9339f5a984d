import type { Progress } from '../../common/progress';
import { visibleLine } from '../../report/visible';

const CLEAR_LINE = '\r\x1b[K';
const BAR_WIDTH = 20;
/** How often a log file hears of work that takes long. */
const QUIET_MS = 10_000;

/** Progress on standard error: one line that rewrites itself on a terminal, and few lines in a pipe. */
export class StatusLine {
  private readonly live = process.stderr.isTTY && process.env.TERM !== 'dumb';
  private shown = '';
  private lastLine = Date.now();
  private download?: string;
  private closed = false;

  show({ message, done, total }: Progress): void {
    if (this.closed) return;
    // A download's size is stated before it starts, and stays in view.
    if (message.startsWith('Downloading') && message !== this.download) this.log((this.download = message));
    const share = total && done !== undefined ? Math.min(1, done / total) : undefined;
    const percent = share === undefined ? '' : ` ${Math.floor(100 * share)}%`;
    if (this.live) this.draw(`${share === undefined ? '' : bar(share)}${visibleLine(message)}${percent}`);
    else if (Date.now() - this.lastLine > QUIET_MS) this.log(message + percent);
  }

  log(line: string): void {
    this.draw('');
    process.stderr.write(`${visibleLine(line)}\n`);
    this.lastLine = Date.now();
  }

  close(): void {
    this.draw('');
    this.closed = true;
  }

  private draw(text: string): void {
    if (text === this.shown) return;
    this.shown = text;
    process.stderr.write(CLEAR_LINE + text.slice(0, (process.stderr.columns || 80) - 1));
  }
}

function bar(share: number): string {
  return `${'█'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░')} `;
}
