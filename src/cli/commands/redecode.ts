import { Option, type Command } from 'commander';
import type { Branch } from '../../engine/protocol';
import { outlineOf } from '../../report/comparison-outline';
import { InputError } from '../../trace/errors';
import { modelOf, nextRunIds, tokensOf } from '../../trace/runs';
import type { Mode, Run, Span, Trace } from '../../trace/schema';
import { DEFAULT_MAX_TOKENS } from '../../trace/settings';
import { chooseRun, readResources, readTrace } from '../input';
import { runTraceJob } from '../job';
import {
  lensChoice,
  modelChoice,
  repeatable,
  stopOption,
  tokenSpan,
  wholeNumber,
  type CommonOptions,
} from '../options';
import { comparedFigures } from '../print/comparison';

interface Options extends CommonOptions {
  span: Span;
  strategy: string[];
  mode: Mode;
  run?: string;
  seed?: number;
  force?: (number | string)[];
  maxTokens?: number;
  /** False after --no-stop. */
  stop?: string[] | false;
}

export function addRedecode(program: Command): void {
  program
    .command('redecode')
    .description('write a span of a trace again with other strategies')
    .argument('<trace>', 'a *.trace.json file; - is standard input')
    .requiredOption('--span <A:B>', 'token positions from A up to, not including, B', tokenSpan)
    .requiredOption('--strategy <spec>', 'repeat it for several branches', repeatable(String))
    .addOption(
      new Option('--mode <mode>', 'keep the text after the span, or write on')
        .choices(['replace', 'continue'])
        .default('replace'),
    )
    .option('--run <id>', "the run to branch from (default: the trace's first)")
    .option('--seed <n>', "for sampling (default: that run's)", wholeNumber(0))
    .option(
      '--force <token>',
      'start the span with this token, as text or #ID; repeatable',
      repeatable(token),
    )
    .option(
      '--max-tokens <n>',
      `how many to write in continue mode (default: ${DEFAULT_MAX_TOKENS})`,
      wholeNumber(1),
    )
    .addOption(stopOption(" (default: that run's)"))
    .option('--no-stop', "drop that run's stop strings")
    .action((path: string, _, command: Command) => redecode(path, command.optsWithGlobals()));
}

async function redecode(path: string, options: Options): Promise<void> {
  const { span, mode, maxTokens = DEFAULT_MAX_TOKENS } = options;
  if (mode === 'replace' && options.maxTokens !== undefined) {
    throw new InputError(
      '--max-tokens needs --mode continue: replace writes as many tokens as the span has.',
    );
  }
  const base = await readTrace(path);
  const parent = chooseRun(base, options.run);
  const branches = branchesOf(base, parent, options);
  const request = {
    model: modelChoice(options, modelOf(base, parent)),
    lens: lensChoice(options, modelOf(base, parent)),
    tracedModel: base.model,
    parent: parent.id,
    tokens: tokensOf(base, parent),
    span,
    mode,
    maxTokens,
    stop: options.stop === false ? [] : (options.stop ?? parent.stop),
    branches,
    ...(await readResources(options)),
  };
  const compared = [parent, ...branches].map(({ id }) => id);
  const summarise = (trace: Trace): string => comparedFigures(outlineOf(trace, compared));
  await runTraceJob('redecode', request, options, { base, summarise });
}

/** One for each strategy and forced token. They draw the parent's noise, unless given another seed. */
function branchesOf(trace: Trace, { seed, row, sample }: Run, options: Options): Branch[] {
  const pairs = options.strategy.flatMap((strategy) =>
    (options.force ?? [undefined]).map((force) => ({ strategy, force })),
  );
  const taken = trace.runs.map(({ id }) => id);
  return nextRunIds(taken, pairs.length).map((id, index) => ({
    id,
    ...pairs[index],
    seed: options.seed ?? seed,
    row,
    sample,
  }));
}

function token(text: string): number | string {
  return /^#\d+$/.test(text) ? Number(text.slice(1)) : text;
}
