#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { version } from '../../package.json';
import { InputError, isAbort, messageOf } from '../common/errors';
import { visibleLine } from '../report/visible';
import { addAnalyze } from './commands/analyze';
import { addAttribute } from './commands/attribute';
import { addCalibrate } from './commands/calibrate';
import { addCompare } from './commands/compare';
import { addDoctor } from './commands/doctor';
import { addExperiment } from './commands/experiment';
import { addFit } from './commands/fit';
import { addForks } from './commands/forks';
import { addGenerate } from './commands/generate';
import { addMeasure } from './commands/measure';
import { addPatch } from './commands/patch';
import { addRedecode } from './commands/redecode';
import { addReport } from './commands/report';
import { addReread } from './commands/reread';
import { addScore } from './commands/score';
import { addSetupCuda } from './commands/setup-cuda';
import { addShow } from './commands/show';
import { addSources } from './commands/sources';
import { addStrategies } from './commands/strategies';
import { addCommonOptions, type CommonOptions } from './options';
import { checkWritable, EXIT } from './output';

const COMMANDS = [
  addGenerate,
  addAnalyze,
  addShow,
  addRedecode,
  addReread,
  addMeasure,
  addCompare,
  addAttribute,
  addSources,
  addForks,
  addPatch,
  addStrategies,
  addCalibrate,
  addExperiment,
  addReport,
  addScore,
  addFit,
  addDoctor,
  addSetupCuda,
];

const EXAMPLE = `
Example:
  decode-lens generate --prompt "The Eiffel Tower is" --strategy top-p:0.9 -o tower.trace.json
  decode-lens redecode tower.trace.json --span 10:20 --strategy confident --strategy guard`;

function createProgram(): Command {
  const program = new Command('decode-lens')
    .description('A debugger for text generation: see each token layer by layer, then re-decode any span.')
    .version(version)
    .addHelpText('after', EXAMPLE)
    .configureHelp({ showGlobalOptions: true })
    // Every error leaves through `report`, as one line.
    .configureOutput({ writeErr: () => {} })
    .exitOverride();
  addCommonOptions(program);
  for (const add of COMMANDS) add(program);
  return program.hook('preAction', async (_, command) => {
    const { output } = program.opts<CommonOptions>();
    // A fit's output is a folder, which it checks itself.
    if (output !== undefined && command.name() !== 'fit') await checkWritable(output);
  });
}

function report(error: unknown): number {
  if (error instanceof CommanderError && error.exitCode === 0) return EXIT.done;
  if (isAbort(error)) return EXIT.stopped;
  process.stderr.write(`decode-lens: ${visibleLine(causeOf(error).replace(/\s*\n\s*/g, ' '))}\n`);
  return error instanceof InputError || error instanceof CommanderError ? EXIT.badInput : EXIT.failed;
}

function causeOf(error: unknown): string {
  if (!(error instanceof CommanderError)) return messageOf(error);
  if (error.code === 'commander.help') return 'Name a command. decode-lens --help lists them.';
  return error.message.replace(/^error: /, '');
}

createProgram()
  .parseAsync()
  .catch((error: unknown) => (process.exitCode = report(error)));
