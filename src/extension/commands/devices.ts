import * as vscode from 'vscode';
import { z } from 'zod';
import { aborted } from '../../common/errors';
import { defaultPrecision } from '../../common/gguf-names';
import { formatBytes } from '../../common/limits';
import { DEMO_MODEL, PRECISIONS } from '../../common/settings';
import type { CudaStatus } from '../../formats/device-report';
import { cudaOfferText, cudaStateText, deviceReportText } from '../../report/devices';
import type { App } from '../app';
import { withProgress } from '../engine/progress';
import { tell } from '../faults';
import { locateModel } from '../locations';
import { SECTION } from '../names';
import { command } from './command';

/** A person gets the text in a new editor, and a program gets the report with its text. */
export const checkDevicesCommand = command(
  { model: z.string().min(1), precision: z.enum(PRECISIONS) },
  async (app, { model: id = DEMO_MODEL, precision = defaultPrecision(id) }, { ask }) => {
    const title = 'Checking devices';
    const found = await app.queue.enqueue(title, async (turn) => {
      const model = { id: locateModel(id), device: 'auto' as const, precision };
      const request = id === DEMO_MODEL ? { model } : (await app.models.agree(turn, model, ask)).request;
      return withProgress(turn, title, (onEvent) => turn.run('checkDevices', request, onEvent));
    });
    const report = {
      ...found,
      versions: { ...found.versions, editor: `${vscode.env.appName} ${vscode.version}` },
    };
    const text = deviceReportText(report);
    if (!ask) return { ...report, text };
    const document = await vscode.workspace.openTextDocument({ content: text, language: 'plaintext' });
    await vscode.window.showTextDocument(document);
    tell(app, 'Information', 'The devices are checked. You can paste this text into a bug report.', {
      title: 'Copy',
      press: async () => vscode.env.clipboard.writeText(text),
    });
    return undefined;
  },
);

/** A program's call is its consent. Once CUDA is set up, a person is offered its removal. */
export const setUpCudaCommand = command({ remove: z.boolean() }, async (app, args, { ask }) => {
  const before = await app.queue.ask('cudaStatus', null);
  if (ask) await confirm(before);
  const remove = ask ? before.isSetUp : args.remove;
  const after = await change(app, remove ? 'removeCuda' : 'setUpCuda');
  if (ask) {
    tell(app, after.isSetUp && after.lacks ? 'Warning' : 'Information', cudaStateText(after), {
      title: 'Check Devices',
      press: async () => vscode.commands.executeCommand(`${SECTION}.checkDevices`),
    });
  }
  return after;
});

async function confirm(status: CudaStatus): Promise<void> {
  const [question, detail, button] = status.isSetUp
    ? ['CUDA is already set up. Remove it?', cudaStateText(status), 'Remove']
    : [
        `Download the CUDA provider (${formatBytes(status.downloadBytes)})?`,
        cudaOfferText(status),
        'Download',
      ];
  if (!(await vscode.window.showInformationMessage(question, { modal: true, detail }, button)))
    throw aborted();
}

function change({ queue }: App, job: 'setUpCuda' | 'removeCuda'): Promise<CudaStatus> {
  const title = job === 'setUpCuda' ? 'Setting up CUDA' : 'Removing CUDA';
  return queue.enqueue(title, async (turn) => {
    const status = await withProgress(turn, title, (onEvent) => turn.run(job, null, onEvent));
    // An engine keeps the runtime that it first loaded.
    queue.restartEngine();
    return status;
  });
}
