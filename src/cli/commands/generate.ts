import type { Command } from 'commander';
import type { LayerOptions } from '../../api/options';
import { generateTrace } from '../../api/trace-calls';
import { InputError } from '../../common/errors';
import { DEFAULT_MAX_TOKENS, DEFAULT_SEED, DEFAULT_STRATEGY } from '../../common/settings';
import { addEditFlags, readEditFlags, type EditFlags } from '../edits';
import { readInput, readResources } from '../input';
import { runTraceCall } from '../job';
import { layersOption, stopOption, wholeNumber, type CommonOptions } from '../options';
import { summaryOf } from '../print/summary';
import { addPromptFlags, readMessagesFlag, type PromptFlags } from '../prompt';

interface Options extends CommonOptions, PromptFlags, EditFlags, LayerOptions {
  prompt?: string;
  strategy: string;
  maxTokens: number;
  stop?: string[];
  seed: number;
}

export function addGenerate(program: Command): void {
  const command = program
    .command('generate')
    .description('continue a prompt or a conversation, and measure every token at every layer')
    .argument('[file]', 'holds the prompt; - is standard input')
    .option('--prompt <text>', 'the prompt, in place of a file')
    .option('--strategy <spec>', 'such as temperature:0.7+top-p:0.9', DEFAULT_STRATEGY)
    .option('--max-tokens <n>', 'the most tokens to write', wholeNumber(1), DEFAULT_MAX_TOKENS)
    .addOption(stopOption())
    .option('--seed <n>', 'for sampling', wholeNumber(0), DEFAULT_SEED)
    .addOption(layersOption())
    .action((file: string | undefined, _, own: Command) => generate(file, own.optsWithGlobals()));
  addPromptFlags(command, 'prompt', 'a last assistant message is continued');
  addEditFlags(command);
}

async function generate(file: string | undefined, options: Options): Promise<void> {
  const hasText = (file ?? options.prompt) !== undefined;
  const prompt = (await readMessagesFlag(options, hasText)) ?? (await readPrompt(file, options.prompt));
  const edits = await readEditFlags(options);
  await runTraceCall((context) => generateTrace(context, prompt, { ...options, edits }), options, {
    layers: options.layers,
    resources: await readResources(options),
    summarise: (trace) => summaryOf(trace, trace.runs[0]),
  });
}

async function readPrompt(file?: string, prompt?: string): Promise<string> {
  if (file === undefined && prompt !== undefined) return prompt;
  if (file !== undefined && prompt === undefined) return readInput(file);
  throw new InputError(
    `Give the prompt as a file or with --prompt${file === undefined ? ', or a chat log with --messages' : ', not both'}.`,
  );
}
