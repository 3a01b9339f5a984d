import type { Command } from 'commander';
import { readInput } from '../input';
import { runTraceJob } from '../job';
import { lensChoice, modelChoice, type CommonOptions } from '../options';
import { summaryOf } from '../print/summary';

export function addAnalyze(program: Command): void {
  program
    .command('analyze')
    .description('measure every token of an existing text')
    .argument('<file>', 'holds the text; - is standard input')
    .action((file: string, _, command: Command) => analyze(file, command.optsWithGlobals()));
}

async function analyze(file: string, options: CommonOptions): Promise<void> {
  const request = { model: modelChoice(options), lens: lensChoice(options), text: await readInput(file) };
  await runTraceJob('analyze', request, options, { summarise: (trace) => summaryOf(trace, trace.runs[0]) });
}
