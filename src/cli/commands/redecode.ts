import { Option, type Command } from 'commander';
import { redecodeTrace } from '../../api/trace-calls';
import { InputError } from '../../common/errors';
import { DEFAULT_MAX_TOKENS } from '../../common/settings';
import type { Mode, Span, Trace } from '../../formats/trace';
import { outlineOf } from '../../report/comparison-outline';
import { chooseRun } from '../../trace/runs';
import { readResources, readTraceInput } from '../input';
import { runTraceCall } from '../job';
import { repeatable, stopOption, tokenSpan, wholeNumber, type CommonOptions } from '../options';
import { comparedFigures } from '../print/comparison';

interface Options extends CommonOptions {
  span: Span;
  strategy: string[];
  mode: Mode;
  run?: string;
  seed?: number;
  force?: (number | string)[];
  write?: string[];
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
      '--write <text>',
      'put this text in place of the span; in continue mode, write on after it; repeatable',
      repeatable(String),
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
  if (options.mode === 'replace' && options.maxTokens !== undefined) {
    throw new InputError(
      '--max-tokens needs --mode continue: replace writes as many tokens as the span has.',
    );
  }
  const base = await readTraceInput(path);
  const parent = chooseRun(base, options.run);
  const { strategy: strategies, stop } = options;
  const branching = { ...options, strategies, stop: stop === false ? [] : stop };
  const summarise = (trace: Trace): string => {
    const compared = [parent, ...trace.runs.slice(base.runs.length)].map(({ id }) => id);
    return comparedFigures(outlineOf(trace, compared));
  };
  await runTraceCall((context) => redecodeTrace(context, base, branching), options, {
    base,
    resources: await readResources(options),
    summarise,
  });
}

function token(text: string): number | string {
  return /^#\d+$/.test(text) ? Number(text.slice(1)) : text;
}
