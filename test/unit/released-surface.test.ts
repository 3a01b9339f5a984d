// Programs written against a release keep working. The fixture may gain entries, and never loses or changes one.
import assert from 'node:assert/strict';
import Module from 'node:module';
import { test } from 'node:test';
import released from '../fixtures/released-surface.json';
import { currentSurface } from '../support/surface';

const isNames = (value, path) =>
  Array.isArray(value) && /^(commands|metrics)$|^library\.|\.choices$/.test(path);
const isRecord = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

/** Lists of names and records may have grown. Any other value must be the same. */
function breaks(was, is, path = '') {
  if (isNames(was, path)) return was.filter((name) => !is?.includes(name)).map((name) => `${path}: ${name}`);
  if (isRecord(was) && isRecord(is))
    return Object.keys(was).flatMap((key) => breaks(was[key], is[key], path ? `${path}.${key}` : key));
  return JSON.stringify(was) === JSON.stringify(is) ? [] : [path];
}

const { commandArguments, ...surface } = released;

test('released commands, settings, flags, stages, metrics, defaults and library names are all still there', () => {
  assert.deepEqual(breaks(surface, currentSurface()), []);
});

test('the comparison finds a lost name, a lost flag and a changed default', () => {
  const changed = structuredClone(surface);
  changed.commands.shift();
  delete changed.commandLine.commands.generate.flags['--seed'];
  changed.stages['top-k'].parameters.k.default++;
  assert.deepEqual(breaks(surface, changed), [
    'commands: decodeLens.generate',
    'commandLine.commands.generate.flags.--seed',
    'stages.top-k.parameters.k.default',
  ]);
});

test('every command still takes its released arguments', async (t) => {
  // Arguments are checked before a command touches VS Code, so an empty stand-in is enough.
  const vscode = { Uri: class {} };
  const load = Module._load;
  t.mock.method(Module, '_load', (name, ...rest) => (name === 'vscode' ? vscode : load(name, ...rest)));
  const { COMMANDS } = await import('../../src/extension/commands/table');
  for (const [id, names] of Object.entries(commandArguments)) {
    for (const name of names) {
      // A known argument is refused for its value, and an unknown one for its name.
      await assert.rejects(COMMANDS[id](undefined, { [name]: Symbol() }), {
        message: new RegExp(`^Bad argument ${name}\\b`),
      });
    }
  }
});
