// What programs rely on, read from the product as it is now.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import manifest from '../../package.json';
import * as causeSchemas from '../../src/api/cause-schemas';
import * as callSchemas from '../../src/api/schemas';
import { STAGES } from '../../src/decoding/catalogue';
import { METRIC_FAMILIES } from '../../src/evaluation/metrics/catalogue';
import { experimentSchema } from '../../src/formats/experiment';

const byKey = (items, key, value) => Object.fromEntries(items.map((item) => [key(item), value(item)]));

function help(command) {
  return execFileSync(process.execPath, ['dist/cli.js', ...command, '--help'], { encoding: 'utf8' });
}

/** The entries under a heading of the help, each on one line. */
function section(text, heading) {
  const body = text.split(`\n${heading}:\n`)[1]?.split('\n\n')[0] ?? '';
  return body.split(/\n(?= {2}\S)/).map((entry) => entry.trim().replace(/\n\s+/g, ' '));
}

function flagsIn(text) {
  const flags = {};
  for (const entry of section(text, 'Options')) {
    const [usage] = entry.split(/ {2,}/);
    const choices = /choices: ((?:"[^"]*",? ?)+)/.exec(entry)?.[1].match(/[^", ]+/g);
    const fallback = /default: ([^)]*)\)$/.exec(entry)?.[1];
    for (const flag of usage.match(/(?<=^|, )-[\w-]+/g))
      flags[flag] = { takesValue: /[<[]/.test(usage), choices, default: fallback };
  }
  return flags;
}

function commandLine(command = []) {
  const text = help(command);
  const names = section(text, 'Commands').map((entry) => entry.split(' ')[0]);
  const commands = names.filter((name) => name !== '' && name !== 'help');
  return {
    flags: flagsIn(text),
    commands: byKey(commands, String, (name) => commandLine([...command, name])),
  };
}

function library() {
  const lists = [...readFileSync('src/index.ts', 'utf8').matchAll(/^export (type )?\{([^}]*)\}/gm)];
  const names = (areTypes) =>
    lists.flatMap(([, type, list]) => (Boolean(type) === areTypes ? list.match(/\w+/g) : [])).sort();
  const schemas = { ...callSchemas, ...causeSchemas };
  // The fixture lists the options of `analyze` under "call".
  const keys = (name) => Object.keys(schemas[`${name === 'call' ? 'analyze' : name}OptionsSchema`].shape);
  return {
    values: names(false),
    types: names(true),
    paths: Object.keys(manifest.exports),
    options: byKey(
      ['loadModel', 'generate', 'call', 'redecode', 'score', 'attribute', 'sources', 'forks', 'patch'],
      String,
      keys,
    ),
  };
}

export function currentSurface() {
  const { commands, configuration } = manifest.contributes;
  const experiment = { data: { file: 'rows.jsonl' }, strategies: ['greedy'], metrics: ['length'] };
  const surface = {
    commands: commands.map(({ command }) => command),
    settings: byKey(
      Object.entries(configuration.properties),
      ([name]) => name,
      ([, setting]) => ({ type: setting.type, default: setting.default, choices: setting.enum }),
    ),
    commandLine: commandLine(),
    stages: byKey(
      STAGES,
      ({ name }) => name,
      ({ kind, parameters }) => ({
        kind,
        // A spec may leave out the key of the first parameter.
        first: parameters[0]?.key,
        parameters: byKey(
          parameters,
          ({ key }) => key,
          (parameter) => ({ type: parameter.type, default: parameter.default, choices: parameter.choices }),
        ),
      }),
    ),
    metrics: METRIC_FAMILIES.map(({ pattern }) => pattern),
    experimentDefaults: experimentSchema.parse(experiment),
    library: library(),
  };
  return JSON.parse(JSON.stringify(surface));
}
