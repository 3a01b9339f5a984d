// VS Code's own figure for loading and activating the extension, over several fresh windows.
import { eventually } from '../../editor/support/eventually';
import { missingEditor, startWorkbench } from '../../editor/support/workbench';
import { inTurns, report } from '../report';

export async function run() {
  const missing = missingEditor();
  if (missing) throw new Error(`Activation cannot be measured: ${missing}.`);
  // Tall, because the list draws only the rows that are in sight.
  const viewport = { width: 1280, height: 1400 };
  // Among all the built-in extensions, as a user has it.
  const code = await startWorkbench({ viewport, env: { VSCODE_SKIP_BUILTIN_EXTENSIONS: '' } });
  async function activation() {
    await code.visit();
    await code.command('Developer: Show Running Extensions');
    const row = code.page.locator('.runtime-extensions-editor .extension').filter({ hasText: 'Decode Lens' });
    return eventually(async () => Number(/Activation: (\d+)ms/.exec(await row.innerText())[1]));
  }
  const times = await inTurns(5, { activation }).finally(() => code.close());
  report('Activation', times.activation, 'ms', { atMost: 100 });
}
