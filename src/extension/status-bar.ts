import * as vscode from 'vscode';
import { precisionLabel } from '../common/precision';
import { shortName } from '../trace/runs';
import type { App } from './app';
import { SECTION } from './names';
import { plainLabel } from './plain';
import { Throttle } from './throttle';

/** The model, its device and the speed. A click stops the work in hand, or else selects a model. */
export function showStatusBar({ settings, models, queue }: App): vscode.Disposable {
  const item = vscode.window.createStatusBarItem('status', vscode.StatusBarAlignment.Right, 100);
  item.name = 'Decode Lens';

  const update = new Throttle(100, () => {
    const model = models.loaded ?? settings.model;
    const { id, device } = model;
    const speed = queue.tokensPerSecond === null ? [] : [`${queue.tokensPerSecond.toFixed(0)} tok/s`];
    const facts = plainLabel([shortName(id), precisionLabel(model), device, ...speed].join(' · '));
    const state = queue.activity ?? `${id} is ${models.loaded ? 'loaded' : 'not loaded yet'}`;
    item.text = `$(${queue.activity ? 'loading~spin' : 'layers'}) ${facts}`;
    item.tooltip = `Decode Lens: ${state}\nClick to ${queue.activity ? 'stop' : 'select a model'}`;
    item.command = `${SECTION}.${queue.activity ? 'stop' : 'selectModel'}`;
  });
  update.runNow();
  item.show();
  const listeners = [settings, models, queue].map((part) => part.onDidChange(update.request));
  return vscode.Disposable.from(item, update, ...listeners);
}
