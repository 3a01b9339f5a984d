// The way out for a conversation that meets a model without a chat template.
import { SMALL_CHAT_MODEL } from '../../common/settings';
import { shortName } from '../../trace/runs';
import type { App } from '../app';
import { tell, type NotificationButton } from '../faults';
import type { OpenTrace } from '../traces/open-trace';
import type { Caller } from './command';
import { USE_CHAT_MODEL } from './input-words';
import { modelChoice } from './model-choice';

/** Runs a command again for the user, with some arguments changed. */
export type Again = (change: { chat?: boolean; model?: string }) => Promise<unknown>;

/** The setting changes only once the model has loaded. */
export async function selectChatModel(app: App, { ask }: Caller = { ask: true }): Promise<string> {
  const { id } = SMALL_CHAT_MODEL;
  const choice = modelChoice(app.settings.model, { model: id }, app.settings);
  await app.queue.enqueue(null, (turn) => app.models.ready(turn, choice, ask));
  await app.settings.set('model', id);
  return id;
}

export function chatModelButton(app: App, again: Again): NotificationButton {
  return { title: USE_CHAT_MODEL, press: async () => again({ model: await selectChatModel(app) }) };
}

export function warnOfRawLog(app: App, open: OpenTrace, again: Again): void {
  const { input } = open.profile;
  if (input?.kind !== 'log' || input.hasTemplate || input.decidedBy !== 'auto') return;
  const name = shortName(open.requireTrace().model.id);
  const message = `This is a chat log, but ${name} has no chat template, so it reads the JSON as raw text.`;
  tell(app, 'Warning', message, chatModelButton(app, again));
}
