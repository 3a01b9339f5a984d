import { Option, type Command } from 'commander';
import { generateTrace } from '../../api/trace-calls';
import { InputError } from '../../common/errors';
import { DEFAULT_MAX_TOKENS, DEFAULT_SEED, DEFAULT_STRATEGY } from '../../common/settings';
import { readInput, readResources } from '../input';
import { runTraceCall } from '../job';
import { stopOption, wholeNumber, type CommonOptions } from '../options';
import { summaryOf } from '../print/summary';

interface Options extends CommonOptions {
  prompt?: string;
  strategy: string;
  maxTokens: number;
  stop?: string[];
  seed: number;
  chat?: true;
  system?: string;
  thinking?: boolean;
}

export function addGenerate(program: Command): void {
  const chatOption = (flags: string, help: string): Option => new Option(flags, help).implies({ chat: true });
  program
    .command('generate')
    .description('continue a prompt, and measure every token at every layer')
    .argument('[file]', 'holds the prompt; - is standard input')
    .option('--prompt <text>', 'the prompt, in place of a file')
    .option('--strategy <spec>', 'such as temperature:0.7+top-p:0.9', DEFAULT_STRATEGY)
    .option('--max-tokens <n>', 'the most tokens to write', wholeNumber(1), DEFAULT_MAX_TOKENS)
    .addOption(stopOption())
    .option('--seed <n>', 'for sampling', wholeNumber(0), DEFAULT_SEED)
    .option('--chat', "put the prompt in the model's chat template")
    .addOption(chatOption('--system <text>', 'a system prompt; implies --chat'))
    .addOption(chatOption('--thinking', 'ask the template for thinking; implies --chat'))
    .addOption(chatOption('--no-thinking', 'ask it for none; implies --chat'))
    .action((file: string | undefined, _, command: Command) => generate(file, command.optsWithGlobals()));
}

async function generate(file: string | undefined, options: Options): Promise<void> {
  const prompt = await readPrompt(file, options.prompt);
  await runTraceCall((context) => generateTrace(context, prompt, options), options, {
    resources: await readResources(options),
    summarise: (trace) => summaryOf(trace, trace.runs[0]),
  });
}

async function readPrompt(file?: string, prompt?: string): Promise<string> {
  if (file === undefined && prompt !== undefined) return prompt;
  if (file !== undefined && prompt === undefined) return readInput(file);
  throw new InputError(
    `Give the prompt as a file or with --prompt${file === undefined ? '' : ', not both'}.`,
  );
}
