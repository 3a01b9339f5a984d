import type { Command } from 'commander';
import { analyzeTrace } from '../../api/trace-calls';
import { readInput } from '../input';
import { runTraceCall } from '../job';
import type { CommonOptions } from '../options';
import { summaryOf } from '../print/summary';

export function addAnalyze(program: Command): void {
  program
    .command('analyze')
    .description('measure every token of an existing text')
    .argument('<file>', 'holds the text; - is standard input')
    .action((file: string, _, command: Command) => analyze(file, command.optsWithGlobals()));
}

async function analyze(file: string, options: CommonOptions): Promise<void> {
  const text = await readInput(file);
  await runTraceCall((context) => analyzeTrace(context, text), options, {
    summarise: (trace) => summaryOf(trace, trace.runs[0]),
  });
}
