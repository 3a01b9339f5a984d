import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { REPOSITORY } from '../../support/mock-hub';
import { eventually } from '../support/eventually';
import type { Step, Workbench } from '../support/workbench';

const TOKEN = 'hf_madeUpForThisTest';

export async function models(step: Step, code: Workbench, hub, decoy): Promise<void> {
  const { page } = code;
  const dialog = page.locator('.monaco-dialog-box');
  const askedForWeights = () =>
    hub.requests.some(({ host, method }) => host === 'storage' && method === 'GET');
  const download = async () => {
    assert.match(await dialog.innerText(), /Download mock\/tiny \(1\.\d MB\)\?/);
    await dialog.getByRole('button', { name: 'Download' }).click();
  };

  await step('Select Model asks for a token, states the size, and can be cancelled', async () => {
    let stalls = true;
    hub.intercept = ({ host, authorization }, response) => {
      if (host === 'storage') return stalls;
      return (
        authorization !== `Bearer ${TOKEN}` && response.writeHead(401, { 'x-error-code': 'GatedRepo' }).end()
      );
    };
    await code.lens('Select Model…');
    assert.match(await code.row('builtin:sums').innerText(), /1\.\d MB.*demo/s);
    await code.answer(REPOSITORY);
    await (await code.notification(/token/i)).getByRole('button', { name: 'Set Token' }).click();
    await code.answer(TOKEN, 'Hugging Face Token');
    await code.row('builtin:sums').waitFor();
    await code.answer(REPOSITORY);
    await dialog.waitFor();
    assert.equal(askedForWeights(), false);
    await download();

    await (await code.notification(/Downloading/)).getByRole('button', { name: 'Cancel' }).click();
    await code.idle();
    assert.match(await code.status(), /^builtin:sums /);

    stalls = false;
    await code.lens('Select Model…');
    await code.answer(REPOSITORY, 'Select Model');
    await download();
    await eventually(async () => assert.equal(await code.status(), 'tiny · fp32 · cpu'));
  });

  await step('the token goes only to the hub, which a workspace cannot change', async () => {
    assert.deepEqual(decoy.requests, []);
    assert.deepEqual(
      hub.requests.filter(({ host, authorization }) => host !== 'hub' && authorization),
      [],
    );
    const logs = join(code.home, 'data', 'logs');
    const text = await eventually(() => {
      const names = readdirSync(logs, { recursive: true, encoding: 'utf8' }).filter((name) =>
        name.endsWith('.log'),
      );
      const all = names.map((name) => readFileSync(join(logs, name), 'utf8')).join('\n');
      assert.match(all, /Downloading mock\/tiny/);
      return all;
    });
    assert.equal(text.includes(TOKEN), false);
  });
}
