import type { Command } from 'commander';
import { InputError } from '../../common/errors';
import { KIND_TITLES, acceptedValues, type StageDescription } from '../../decoding/description';
import { visibleLine } from '../../report/visible';
import { runJob } from '../job';
import type { CommonOptions } from '../options';
import { deliver, toJson } from '../output';
import { facts } from '../print/layout';
import { bold } from '../print/style';

const HOW_TO = `Join stages with +, as in temperature:0.7+top-k:20,eos=true.
For one stage's parameters and source: decode-lens strategies NAME
`;

export function addStrategies(program: Command): void {
  program
    .command('strategies')
    .description('list the stages that strategies are made of')
    .argument('[name]', 'describe this stage in full')
    .action((name: string | undefined, _, command: Command) => strategies(name, command.optsWithGlobals()));
}

async function strategies(name: string | undefined, options: CommonOptions): Promise<void> {
  const all = await runJob('stages', { stageFiles: options.stage }, options);
  const stages = all.filter((stage) => name === undefined || stage.name === name);
  if (stages.length === 0)
    throw new InputError(`There is no stage "${name}". decode-lens strategies lists them.`);
  await deliver(options, {
    json: () => toJson(stages),
    human: () => (name === undefined ? overview(stages) : details(stages[0])),
  });
}

function overview(stages: readonly StageDescription[]): string {
  const width = Math.max(...stages.map(({ name }) => name.length));
  const sections = Object.entries(KIND_TITLES).map(([kind, heading]) => {
    const entries = stages
      .filter((stage) => stage.kind === kind)
      .map(({ name, summary }) => [`  ${name.padEnd(width)}`, visibleLine(summary)] as const);
    return `${bold(heading)}\n${facts(entries, String)}\n`;
  });
  return sections.join('') + HOW_TO;
}

function details({
  name,
  summary,
  parameters,
  signals = [],
  citation = '',
  departure = '',
}: StageDescription): string {
  const entries = [
    [name, summary],
    ...parameters.map((parameter) => [
      `  ${parameter.key}=${JSON.stringify(parameter.default) ?? '…'}`,
      `${parameter.summary} Takes ${acceptedValues(parameter)}.`,
    ]),
    ['Records', signals.map(({ key }) => key).join(', ')],
    ['Source', citation],
    ['Departure', departure],
  ];
  return facts(
    entries.map(([label, text]) => [visibleLine(label), visibleLine(text)]),
    bold,
  );
}
