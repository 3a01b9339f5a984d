import * as vscode from 'vscode';
import type { FitProgress } from '../../formats/fit-settings';
import type { FitState } from '../../panel/protocol';
import { Throttle } from '../throttle';

/** More points than a chart has pixels would only slow every message to the panel. */
const MAX_POINTS = 2000;
/** A small model makes updates faster than a chart can be drawn. */
const REDRAW_MS = 400;

/** The fit that the panel shows: the one under way, or else the last. */
export class LatestFit {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private readonly announce = new Throttle(REDRAW_MS, () => this.changed.fire());
  state: FitState | null = null;

  show(state: FitState): void {
    this.state = state;
    if (state.status === 'running' && state.step > 0) this.announce.request();
    else this.announce.runNow();
  }

  update(change: Partial<FitState>): void {
    if (this.state) this.show({ ...this.state, ...change });
  }

  advance({ step, steps, points: added }: FitProgress): void {
    const points = [...(this.state?.points ?? []), ...added];
    const stride = Math.ceil(steps / MAX_POINTS);
    this.update({
      step,
      steps,
      points: points.filter(({ curve, step }) => curve === 'held-out' || step % stride === 0),
    });
  }
}
