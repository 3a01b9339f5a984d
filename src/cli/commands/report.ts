import { extname } from 'node:path';
import { Option, type Command } from 'commander';
import { writeAtomically } from '../../files/write';
import { EXPORT_FORMATS, type ExportFormat } from '../../report/comparison';
import { exportResults } from '../../report/experiment/export';
import { linesOfResults, parseResults } from '../../report/experiment/parse';
import { InputError } from '../../trace/errors';
import { readParsed } from '../input';
import type { CommonOptions } from '../options';
import { print } from '../output';
import { resultsSummary } from '../print/results';

interface Options extends CommonOptions {
  format?: ExportFormat;
}

const FORMATS = Object.keys(EXPORT_FORMATS) as ExportFormat[];

export function addReport(program: Command): void {
  program
    .command('report')
    .description("show an experiment's results, or export them")
    .argument('<results>', 'a *.experiment.results.json file; - is standard input')
    .addOption(new Option('--format <name>', 'export them; -o chooses by its extension').choices(FORMATS))
    .action((path: string, _, command: Command) => report(path, command.optsWithGlobals()));
}

async function report(path: string, options: Options): Promise<void> {
  const { output, json } = options;
  const extension = extname(output ?? '').toLowerCase();
  const format = options.format ?? FORMATS.find((name) => extension === `.${EXPORT_FORMATS[name].extension}`);
  if (output !== undefined && !format)
    throw new InputError('End -o in .html, .csv or .md, or give --format.');
  if (json && format && output === undefined) throw new InputError('Give --json or --format, not both.');
  const results = await readParsed(path, parseResults);
  if (json) for (const line of linesOfResults(results)) print(line);
  else print(format && output === undefined ? exportResults(results, format) : resultsSummary(results));
  if (format && output !== undefined) await writeAtomically(output, exportResults(results, format));
}
