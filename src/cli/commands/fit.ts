import { Argument, type Command } from 'commander';
import { InputError, isAbort } from '../../common/errors';
import { DATA_SET_FORMATS } from '../../common/settings';
import type { Fit } from '../../formats/fit';
import {
  DEFAULT_OBJECTIVE,
  FIT_SETTINGS,
  OBJECTIVES,
  type FitSettings,
  type SettingName,
} from '../../formats/fit-settings';
import { fitFacts, fitTitle } from '../../report/fit';
import { visibleLine } from '../../report/visible';
import { runJob } from '../job';
import { modelFromFlags, type CommonOptions } from '../options';
import { print, toJson } from '../output';
import { facts, table } from '../print/layout';

interface Options extends CommonOptions, FitSettings {
  text?: string;
  objective?: string;
}

const NAMES = Object.keys(FIT_SETTINGS) as SettingName[];

export function addFit(program: Command): void {
  const command = program
    .command('fit')
    .description('fit a tuned lens or an adapter into the folder named by -o; run it again to resume')
    .addArgument(new Argument('<kind>', 'what to fit').choices(['lens', 'adapter']))
    .argument('<data>', `a data set: ${DATA_SET_FORMATS}`)
    .option('--text <column>', 'the column of texts')
    .option('--objective <name>', `${Object.keys(OBJECTIVES).join(', ')} (default: ${DEFAULT_OBJECTIVE})`)
    .action((kind: Fit['kind'], data: string) => fit(kind, data, command.optsWithGlobals()));
  for (const name of NAMES) {
    const flag = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    command.option(`--${flag} <n>`, FIT_SETTINGS[name].summary, (text) => (text.trim() ? Number(text) : NaN));
  }
}

async function fit(kind: Fit['kind'], data: string, options: Options): Promise<void> {
  const { output: folder, text: textColumn, objective } = options;
  if (!folder) throw new InputError('A fit needs a folder for its result. Add -o FOLDER.');
  const settings = Object.fromEntries(NAMES.map((name) => [name, options[name]]));
  const request = { model: modelFromFlags(options), kind, objective, data, textColumn, settings, folder };
  try {
    const result = await runJob('fit', request, options);
    print(options.json ? toJson(result) : describe(result, folder));
  } catch (error) {
    if (isAbort(error)) process.stderr.write('Stopped. The same command resumes the fit.\n');
    throw error;
  }
}

function describe(fit: Fit, folder: string): string {
  const layers = fit.result?.figures.layers?.map(({ before, after }, index) => [
    String(index + 1),
    before.toFixed(3),
    after.toFixed(3),
  ]);
  const use = fit.kind === 'lens' ? `--model ${fit.model.id} --lens ${folder}` : `--model ${folder}`;
  return (
    (layers ? `${table([['Layer', 'Plain KL', 'Tuned KL'], ...layers])}\n` : '') +
    facts([[fitTitle(fit), visibleLine(fit.model.id)], ...fitFacts(fit), ['Use', visibleLine(use)]])
  );
}
