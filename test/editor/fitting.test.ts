import { join } from 'node:path';
import { test } from 'node:test';
import { skipBecause } from '../support/needs';
import { FITTING_FILES, fitting } from './scenarios/fitting';
import { missingEditor, startWorkbench } from './support/workbench';

test('fitting in real VS Code', { timeout: 600_000 }, async (t) => {
  if (skipBecause(t, missingEditor())) return;
  const code = await startWorkbench({ files: FITTING_FILES, settings: { 'decodeLens.device': 'cpu' } });
  t.after(code.close);
  await code.visit();
  const look = (name: string) => code.page.screenshot({ path: join('out', 'fitting', `${name}.png`) });
  await fitting((name, scenario) => t.test(name, scenario), code, look);
});
