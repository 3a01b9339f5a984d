import * as vscode from 'vscode';
import { InputError, isAbort, messageOf, type Remedy } from '../common/errors';
import type { App } from './app';
import { SECTION } from './names';
import { plainMessage } from './plain';

interface Offer {
  title: string;
  /** A command of ours. It returns something only if the user went through with it. */
  command?: string;
  argument?: object;
}

const SELECT_MODEL: Offer = { title: 'Select Model', command: 'selectModel' };
const OFFERS: Record<Remedy, Offer[]> = {
  'hub-token': [{ title: 'Set Token', command: 'setHubToken' }, SELECT_MODEL],
  'hub-unreachable': [
    { title: 'Use the Demo Model', command: 'selectModel', argument: { model: 'builtin:sums' } },
    SELECT_MODEL,
  ],
  calibrate: [{ title: 'Calibrate', command: 'calibrate' }],
  'select-model': [SELECT_MODEL],
  'setup-cuda': [{ title: 'Set Up CUDA', command: 'setUpCuda' }, SELECT_MODEL],
};

export interface NotificationButton {
  title: string;
  press: () => Promise<unknown>;
}

/** A fault whose way out is to do the same thing otherwise. */
export class FaultWithButton extends InputError {
  constructor(
    message: string,
    readonly button: NotificationButton,
  ) {
    super(message);
  }
}

/** Shows a notification, and does not wait for the answer. */
export function tell(
  app: App,
  level: 'Information' | 'Warning' | 'Error',
  message: string,
  { title, press }: NotificationButton,
): void {
  const show = vscode.window[`show${level}Message`];
  void show(plainMessage(message), title).then((pressed) => pressed && attempt(app, press));
}

/** Runs something that the user asked for. A fault becomes a notification, whose remedy tries it again. */
export async function attempt<Result>(
  app: App,
  action: () => Result | Promise<Result>,
): Promise<Result | undefined> {
  try {
    return await action();
  } catch (error) {
    if (isAbort(error)) return undefined;
    app.log.error(error instanceof InputError ? error.message : (error as Error));
    if (error instanceof FaultWithButton) tell(app, 'Error', error.message, error.button);
    else void attemptRemedy(app, error, action);
    return undefined;
  }
}

async function attemptRemedy(app: App, error: unknown, action: () => unknown): Promise<void> {
  const isInput = error instanceof InputError;
  const offers = isInput ? (error.remedy ? OFFERS[error.remedy] : []) : [{ title: 'Show Log' }];
  const offer = await vscode.window.showErrorMessage<Offer>(plainMessage(messageOf(error)), ...offers);
  if (!offer) return;
  const { command, argument } = offer;
  if (!command) return app.log.show();
  const mended = await attempt(app, () => vscode.commands.executeCommand(`${SECTION}.${command}`, argument));
  if (mended) await attempt(app, action);
}
