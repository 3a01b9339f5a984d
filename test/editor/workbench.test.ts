// A user's day in one window: the scenarios share it, in order, because each start of VS Code is slow.
import { mkdirSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { test } from 'node:test';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { startHub } from '../support/mock-hub';
import { BEHIND_PROXY, startProxy } from '../support/mock-proxy';
import { GPT2, missingModel, skipBecause } from '../support/needs';
import { causes, CAUSES_FILES } from './scenarios/causes';
import { CHAT_LOG_FILES, chatLogs } from './scenarios/chat-logs';
import { comparison, COMPARISON_FILES } from './scenarios/comparison';
import { editedModel } from './scenarios/edited-model';
import { experiments } from './scenarios/experiments';
import { closing, FAULT_FILES, faults } from './scenarios/faults';
import { MAIN_JOB_FILES, mainJob } from './scenarios/main-job';
import { models } from './scenarios/models';
import { trust, trustFiles } from './scenarios/trust';
import { missingEditor, startWorkbench } from './support/workbench';

test('the installed VSIX in real VS Code', { timeout: 900_000 }, async (t) => {
  if (skipBecause(t, missingEditor())) return;
  const noGpt2 = await missingModel(GPT2);
  const gpt2 = noGpt2 ? undefined : join((await resolveCheckpoint(GPT2)).reader.path, '..', '..');

  // The environment and the workspace name the decoy, and the machine's settings the hub.
  const hub = await startHub(t, 'media/models/sums');
  const decoy = await startHub(t, 'media/models/sums');
  mkdirSync(join(decoy.home, 'hub'));
  if (gpt2) symlinkSync(gpt2, join(decoy.home, 'hub', basename(gpt2)));

  // Only VS Code's http.proxy leads to the hub.
  const proxy = await startProxy(t);
  const endpoint = hub.origins.hub.replace('127.0.0.1', BEHIND_PROXY);

  const code = await startWorkbench({
    files: {
      ...trustFiles(decoy.origins.hub),
      ...MAIN_JOB_FILES,
      ...COMPARISON_FILES,
      ...FAULT_FILES,
      ...CHAT_LOG_FILES,
      ...CAUSES_FILES,
    },
    settings: { 'decodeLens.device': 'cpu', 'http.proxy': proxy.address },
    machineSettings: { 'decodeLens.hubEndpoint': endpoint },
    args: [],
  });
  t.after(code.close);
  await code.visit();

  let failed = false;
  const step = (name: string, scenario: () => Promise<void>, missing?: string) =>
    t.test(name, async (subtest) => {
      if (failed) return subtest.skip('it builds on a scenario that failed');
      if (skipBecause(subtest, missing)) return;
      try {
        await scenario();
      } catch (error) {
        failed = true;
        const path = join('out', 'failures', `${name.replace(/\W+/g, '-')}.png`);
        if (!code.page.isClosed()) await code.page.screenshot({ path });
        throw error;
      }
    });
  await trust(step, code);
  await models(step, code, hub, decoy);
  await mainJob((name, scenario) => step(name, scenario, noGpt2), code);
  await comparison(step, code);
  await faults(step, code);
  await chatLogs(step, code);
  await causes(step, code);
  await experiments(step, code);
  await editedModel(step, code);
  await closing(step, code);
});
