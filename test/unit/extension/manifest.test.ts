import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import manifest from '../../../package.json';
import * as defaults from '../../../src/common/settings';
import { COLOURINGS, DEFAULT_COLOURING } from '../../../src/panel/colouring';

const { commands, configuration, walkthroughs } = manifest.contributes;
const setting = (name) => configuration.properties[`decodeLens.${name}`];

test("the settings have the command line's defaults and choices", () => {
  const { id, device, precision } = defaults.DEFAULT_MODEL;
  assert.deepEqual(
    ['model', 'device', 'precision', 'strategy', 'seed', 'maxTokens', 'colouring'].map(
      (name) => setting(name).default,
    ),
    [
      id,
      device,
      precision,
      defaults.DEFAULT_STRATEGY,
      defaults.DEFAULT_SEED,
      defaults.DEFAULT_MAX_TOKENS,
      DEFAULT_COLOURING,
    ],
  );
  assert.deepEqual(
    ['device', 'precision', 'colouring'].map((name) => setting(name).enum),
    [defaults.DEVICES, defaults.PRECISIONS.filter((name) => name !== 'stored'), ['auto', ...COLOURINGS]],
  );
  assert.deepEqual(setting('ggufPrecision').enum.toSorted(), defaults.PRECISIONS.toSorted());
});

test('every command and setting is in the manual', () => {
  const manual = readFileSync('docs/extension.md', 'utf8');
  const ids = [...commands.map(({ command }) => command), ...Object.keys(configuration.properties)];
  assert.deepEqual(
    ids.filter((id) => !manual.includes(`\`${id.replace('decodeLens.', '')}\``)),
    [],
  );
});

test("the walkthrough's files and commands exist", () => {
  for (const { media, description } of walkthroughs[0].steps) {
    assert.ok(existsSync(media.image ?? media.markdown), JSON.stringify(media));
    assert.ok(commands.some(({ command }) => description.includes(`(command:${command})`)));
  }
});
