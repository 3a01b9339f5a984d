import type { Command } from 'commander';
import { InputError } from '../../common/errors';
import { writeAtomically } from '../../files/write';
import { exportComparison, type ExportFormat } from '../../report/comparison';
import { outlineOf, type Outline } from '../../report/comparison-outline';
import { readTraceInput } from '../input';
import { formatOf, formatOption, repeatable, type CommonOptions } from '../options';
import { deliver, print, toJson } from '../output';
import { comparedFigures, comparedTexts } from '../print/comparison';

interface Options extends CommonOptions {
  run?: string[];
  format?: ExportFormat;
}

export function addCompare(program: Command): void {
  program
    .command('compare')
    .description("set a trace's runs side by side, or export that")
    .argument('<trace>', 'a *.trace.json file; - is standard input')
    .option('--run <id>', 'repeatable; the first is the baseline (default: all)', repeatable(String))
    .addOption(formatOption())
    .action((path: string, _, command: Command) => compare(path, command.optsWithGlobals()));
}

async function compare(path: string, options: Options): Promise<void> {
  const { output, json } = options;
  if (json && options.format) throw new InputError('Give --json or --format, not both.');
  const trace = await readTraceInput(path);
  const ids = options.run ?? trace.runs.map(({ id }) => id);
  const format = formatOf(options);
  const outline = outlineOf(trace, ids);
  const result = {
    json: () => toJson(figuresOf(outline)),
    human: () => comparedTexts(outline) + comparedFigures(outline),
  };
  if (!format) return deliver(options, result);
  const exported = exportComparison(trace, ids, format);
  if (output === undefined) return print(exported);
  print(json ? result.json() : result.human());
  await writeAtomically(output, exported);
}

function figuresOf({ branches }: Outline): object[] {
  return branches.map(({ run, stretch, text, figures, findings, topTokens }) => ({
    run: run.id,
    strategy: run.strategy,
    span: stretch,
    text,
    figures,
    findings,
    topTokens: topTokens?.compared,
  }));
}
