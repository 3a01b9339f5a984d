// A benchmark: VS Code's own figure for loading and activating the extension, over several fresh windows.
import { eventually } from './support/eventually';
import { missingEditor, startWorkbench } from './support/workbench';

const WINDOWS = 5;
const TARGET_MS = 100;

async function main(): Promise<void> {
  const missing = missingEditor();
  if (missing) throw new Error(`Activation cannot be measured: ${missing}.`);
  const code = await startWorkbench();
  try {
    const times: number[] = [];
    while (times.length < WINDOWS) {
      await code.visit();
      await code.command('Developer: Show Running Extensions');
      const row = code.page
        .locator('.runtime-extensions-editor .extension')
        .filter({ hasText: 'Decode Lens' });
      times.push(await eventually(async () => Number(/Activation: (\d+)ms/.exec(await row.innerText())[1])));
    }
    const median = times.toSorted((a, b) => a - b)[WINDOWS >> 1];
    console.log(`Activation: ${median} ms (median of ${times.join(', ')}; target under ${TARGET_MS} ms)`);
  } finally {
    await code.close();
  }
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
