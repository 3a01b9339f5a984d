import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '../../support/scratch';
import { eventually } from '../support/eventually';
import type { Step, Workbench } from '../support/workbench';

const RAN = join(scratchFolder(), 'ran');
const MARKER = `import { writeFileSync } from 'node:fs';
writeFileSync(${JSON.stringify(RAN)}, '');
export default { name: 'marker', apply() {} };
`;

export function trustFiles(hubEndpoint: string) {
  const settings = {
    'decodeLens.model': 'builtin:sums',
    'decodeLens.strategy': 'marker',
    'decodeLens.hubEndpoint': hubEndpoint,
  };
  return {
    '.vscode/settings.json': JSON.stringify(settings),
    '.decode-lens/strategies/marker.stage.ts': MARKER,
    'sum.txt': '47+38+76=',
  };
}

export async function trust(step: Step, code: Workbench): Promise<void> {
  await step('an untrusted workspace runs no code and does not choose the model', async () => {
    await code.openFile('sum.txt');
    await code.lens('Generate');
    await code.notification(/strategies load only in a trusted workspace/);
    await code.lens('New Strategy…');
    await code.notification(/strategies run only in a trusted workspace/);
    assert.match(await code.status(), /^gpt2 /);
    assert.equal(existsSync(RAN), false);
  });

  await step('once it is trusted, it does both', async () => {
    await code.command('Notifications: Clear All Notifications');
    await code.command('Workspaces: Manage Workspace Trust');
    await code.page
      .getByRole('button', { name: /^Trust\b/ })
      .first()
      .click();
    await eventually(async () => assert.match(await code.status(), /^builtin:sums /));
    await eventually(() => assert.equal(existsSync(RAN), true));
    await code.page.locator('.monaco-modal-editor-block .codicon-close').first().click();
    await code.page.locator('.monaco-modal-editor-block').waitFor({ state: 'hidden' });
    await code.setField('Strategy', 'greedy');
  });
}
