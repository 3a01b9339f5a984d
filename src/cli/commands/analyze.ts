import type { Command } from 'commander';
import type { LayerOptions } from '../../api/options';
import { analyzeTrace } from '../../api/trace-calls';
import { InputError } from '../../common/errors';
import { addEditFlags, readEditFlags, type EditFlags } from '../edits';
import { readInput } from '../input';
import { runTraceCall } from '../job';
import { layersOption, type CommonOptions } from '../options';
import { summaryOf } from '../print/summary';
import { addPromptFlags, readMessagesFlag, type PromptFlags } from '../prompt';

export function addAnalyze(program: Command): void {
  const command = program
    .command('analyze')
    .description('measure every token of an existing text or conversation')
    .argument('[file]', 'holds the text; - is standard input')
    .addOption(layersOption())
    .action((file: string | undefined, _, own: Command) => analyze(file, own.optsWithGlobals()));
  addPromptFlags(command, 'text', 'it is read in the chat template');
  addEditFlags(command);
}

async function analyze(
  file: string | undefined,
  options: CommonOptions & PromptFlags & EditFlags & LayerOptions,
): Promise<void> {
  const text = (await readMessagesFlag(options, file !== undefined)) ?? (await readTextArgument(file));
  const edits = await readEditFlags(options);
  await runTraceCall((context) => analyzeTrace(context, text, { ...options, edits }), options, {
    layers: options.layers,
    summarise: (trace) => summaryOf(trace, trace.runs[0]),
  });
}

function readTextArgument(file?: string): Promise<string> {
  if (file !== undefined) return readInput(file);
  throw new InputError('Give the text as a file, or a chat log with --messages.');
}
