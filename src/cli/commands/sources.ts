import { Option, type Command } from 'commander';
import { findSpanSources } from '../../api/cause-calls';
import type { SourcesOptions } from '../../api/cause-options';
import { DEFAULT_MASKS } from '../../causes/sources';
import { chooseRun, tokensOf } from '../../trace/runs';
import { readTraceInput } from '../input';
import { contextFromFlags } from '../job';
import { tokenSpan, wholeNumber, type CommonOptions } from '../options';
import { deliverWithNotes } from '../output';
import { sourcesText } from '../print/sources';

interface Options extends CommonOptions, SourcesOptions {}

export function addSources(program: Command): void {
  program
    .command('sources')
    .description('find the parts of the context that made a span likely')
    .argument('<trace>', 'a *.trace.json file; - is standard input')
    .requiredOption('--span <A:B>', 'token positions from A up to, not including, B', tokenSpan)
    .addOption(
      new Option(
        '--level <name>',
        'how to divide the context (default: sentences, or words if it has only one)',
      ).choices(['turns', 'sentences', 'words']),
    )
    .option('--within <A:B>', "divide only these positions (default: all before the span's reply)", tokenSpan)
    .option('--masks <n>', 'how many random subsets to remove', wholeNumber(2), DEFAULT_MASKS)
    .option('--seed <n>', 'for the subsets', wholeNumber(0), 0)
    .option('--run <id>', "the run that holds the span (default: the trace's first)")
    .action((path: string, _, command: Command) => sources(path, command.optsWithGlobals()));
}

async function sources(path: string, options: Options): Promise<void> {
  const trace = await readTraceInput(path);
  const result = await findSpanSources(contextFromFlags(options), trace, options, false);
  await deliverWithNotes(options, result, () =>
    sourcesText(result, tokensOf(trace, chooseRun(trace, options.run))),
  );
}
