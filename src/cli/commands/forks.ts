import { Option, type Command } from 'commander';
import { findForks, planRunForks } from '../../api/cause-calls';
import type { ForksOptions } from '../../api/cause-options';
import { DEFAULT_FORK_POINTS, DEFAULT_FORK_SAMPLES, describeCost } from '../../causes/fork-plan';
import { readResources, readTraceInput } from '../input';
import { contextFromFlags } from '../job';
import { tokenSpan, wholeNumber, type CommonOptions } from '../options';
import { deliverWithNotes, EXIT } from '../output';
import { forksText, planText } from '../print/forks';

interface Options extends CommonOptions, ForksOptions {
  dryRun?: true;
}

export function addForks(program: Command): void {
  program
    .command('forks')
    .description('resample along a reply, and show where its final answer was decided')
    .argument('<trace>', 'a *.trace.json file; - is standard input')
    .option('--span <A:B>', 'the positions to resample along (default: the last reply)', tokenSpan)
    .addOption(
      new Option('--at <places>', 'at each sentence, or at each token with a likely rival')
        .choices(['sentences', 'tokens'])
        .default('sentences'),
    )
    .option('--samples <n>', 'for each sentence, or each likely token', wholeNumber(1), DEFAULT_FORK_SAMPLES)
    .option('--points <n>', 'the most places to resample at', wholeNumber(1), DEFAULT_FORK_POINTS)
    .option('--strategy <spec>', "one that samples (default: the run's if it does, or else sample)")
    .option('--seed <n>', "for sampling (default: the run's)", wholeNumber(0))
    .option(
      '--max-tokens <n>',
      'the most in a sample (default: enough for a reply twice as long)',
      wholeNumber(1),
    )
    .option('--answer <text>', "the answer to follow (default: the run's own)")
    .option('--answer-pattern <regex>', 'the answer is the first group of its last match')
    .option('--run <id>', "the run to resample (default: the trace's first)")
    .option('--dry-run', 'list the points and the cost, and load no model')
    .action((path: string, _, command: Command) => forks(path, command.optsWithGlobals()));
}

async function forks(path: string, options: Options): Promise<void> {
  const trace = await readTraceInput(path);
  const plan = planRunForks(trace, options);
  if (options.dryRun) return deliverWithNotes(options, plan, () => planText(plan));
  process.stderr.write(`${describeCost(plan)} Ctrl-C keeps the samples so far.\n`);
  const result = await findForks(contextFromFlags(options, await readResources(options)), trace, options);
  await deliverWithNotes(options, result, () => forksText(result));
  if (!result.complete) process.exitCode = EXIT.stopped;
}
