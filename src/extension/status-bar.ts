import * as vscode from 'vscode';
import { precisionLabel } from '../common/precision';
import { MEASURING } from '../panel/unmeasured';
import { shortName } from '../trace/runs';
import type { App } from './app';
import { SECTION } from './names';
import { plainLabel } from './plain';
import { Throttle } from './throttle';

/** The model, its device and the speed. A click stops the work in hand, or else selects a model. */
export function showStatusBar({ settings, models, queue, traces, pacer }: App): vscode.Disposable {
  const item = vscode.window.createStatusBarItem('status', vscode.StatusBarAlignment.Right, 100);
  item.name = 'Decode Lens';
  let [shown, wasIdle] = ['', true];

  const update = new Throttle(100, () => {
    const model = models.loaded ?? settings.model;
    const { id, device } = model;
    const speed = queue.tokensPerSecond === null ? [] : [`${queue.tokensPerSecond.toFixed(0)} tok/s`];
    const facts = plainLabel([shortName(id), precisionLabel(model), device, ...speed].join(' · '));
    const activity =
      queue.activity ?? (traces.all.some(({ measuring }) => measuring.size > 0) ? MEASURING : null);
    const state = activity ?? `${id} is ${models.loaded ? 'loaded' : 'not loaded yet'}`;
    wasIdle = queue.activity === null;
    const wanted = {
      // Without a GPU, an icon that spins takes a good part of a core from the model.
      text: `$(${activity ? 'stop-circle' : 'layers'}) ${facts}`,
      tooltip: `Decode Lens: ${state}\nClick to ${activity ? 'stop' : 'select a model'}`,
      command: `${SECTION}.${activity ? 'stop' : 'selectModel'}`,
    };
    if (JSON.stringify(wanted) !== shown) Object.assign(item, wanted);
    shown = JSON.stringify(wanted);
  });
  update.runNow();
  item.show();
  return vscode.Disposable.from(
    item,
    update,
    ...[settings, models].map((part) => part.onDidChange(update.request)),
    queue.onDidChange(() => (wasIdle || queue.activity === null ? update.request() : pacer.request(update))),
    traces.onDidChange(
      ({ change }) => change.type === 'event' && change.event.type === 'measuring' && update.request(),
    ),
  );
}
