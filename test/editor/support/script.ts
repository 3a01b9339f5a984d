import { join } from 'node:path';
import { startWorkbench, type Workbench } from './workbench';

/** Operates VS Code from a script. If a step fails, the window is saved as out/failures/NAME.png. */
export async function runInWorkbench(
  name: string,
  options: Parameters<typeof startWorkbench>[0],
  steps: (code: Workbench) => Promise<void>,
): Promise<void> {
  const code = await startWorkbench(options);
  code.page.setDefaultTimeout(120_000);
  try {
    await steps(code);
  } catch (error) {
    await code.page.screenshot({ path: join('out', 'failures', `${name}.png`) });
    throw error;
  } finally {
    await code.close();
  }
}
