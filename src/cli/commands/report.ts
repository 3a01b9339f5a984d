import type { Command } from 'commander';
import { InputError } from '../../common/errors';
import { writeAtomically } from '../../files/write';
import { linesOfResults, parseResults } from '../../formats/results-file';
import type { ExportFormat } from '../../report/comparison';
import { exportResults } from '../../report/experiment/export';
import { readParsed } from '../input';
import { formatOf, formatOption, type CommonOptions } from '../options';
import { print } from '../output';
import { resultsSummary } from '../print/results';

interface Options extends CommonOptions {
  format?: ExportFormat;
}

export function addReport(program: Command): void {
  program
    .command('report')
    .description("show an experiment's results, or export them")
    .argument('<results>', 'a *.experiment.results.json file; - is standard input')
    .addOption(formatOption())
    .action((path: string, _, command: Command) => report(path, command.optsWithGlobals()));
}

async function report(path: string, options: Options): Promise<void> {
  const { output, json } = options;
  const format = formatOf(options);
  if (output !== undefined && !format)
    throw new InputError('End -o in .html, .csv or .md, or give --format.');
  if (json && format && output === undefined) throw new InputError('Give --json or --format, not both.');
  const results = await readParsed(path, parseResults);
  if (json) for (const line of linesOfResults(results)) print(line);
  else print(format && output === undefined ? exportResults(results, format) : resultsSummary(results));
  if (format && output !== undefined) await writeAtomically(output, exportResults(results, format));
}
