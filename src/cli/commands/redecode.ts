import { Option, type Command } from 'commander';
import type { LayerOptions } from '../../api/options';
import { redecodeTrace } from '../../api/trace-calls';
import { InputError } from '../../common/errors';
import { DEFAULT_MAX_TOKENS, DEFAULT_STRATEGY } from '../../common/settings';
import type { Mode, Span, Trace } from '../../formats/trace';
import { strategyAt } from '../../metrics/stretches';
import { outlineOf } from '../../report/comparison-outline';
import { chooseRun } from '../../trace/runs';
import { addEditFlags, readEditFlags, type EditFlags } from '../edits';
import { readResources, readTraceInput } from '../input';
import { runTraceCall } from '../job';
import {
  layersOption,
  repeatable,
  stopOption,
  tokenChoice,
  tokenSpan,
  wholeNumber,
  type CommonOptions,
} from '../options';
import { comparedFigures } from '../print/comparison';

interface Options extends CommonOptions, EditFlags, LayerOptions {
  span: Span;
  strategy?: string[];
  mode: Mode;
  run?: string;
  seed?: number;
  sample?: number;
  /** False after --no-edits. */
  edits: boolean;
  force?: (number | string)[];
  write?: string[];
  maxTokens?: number;
  /** False after --no-stop. */
  stop?: string[] | false;
}

export function addRedecode(program: Command): void {
  const command = program
    .command('redecode')
    .description('write a span of a trace again with other strategies or edits')
    .argument('<trace>', 'a *.trace.json file; - is standard input')
    .requiredOption('--span <A:B>', 'token positions from A up to, not including, B', tokenSpan)
    .option(
      '--strategy <spec>',
      "repeat it for several branches; with an edit, the default is the span's own",
      repeatable(String),
    )
    .addOption(
      new Option('--mode <mode>', 'keep the text after the span, or write on')
        .choices(['replace', 'continue'])
        .default('replace'),
    )
    .option('--run <id>', "the run to branch from (default: the trace's first)")
    .option('--seed <n>', "for sampling (default: that run's)", wholeNumber(0))
    .option(
      '--sample <n>',
      "which draw of that seed's noise, as forks numbers them (default: that run's)",
      wholeNumber(0),
    )
    .option(
      '--force <token>',
      'start the span with this token, as text or #ID; repeatable',
      repeatable(tokenChoice),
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
    .option('--no-edits', "drop that run's ablations and steering")
    .addOption(layersOption())
    .action((path: string, _, own: Command) => redecode(path, own.optsWithGlobals()));
  addEditFlags(command, { sweeps: true });
}

async function redecode(path: string, options: Options): Promise<void> {
  if (options.mode === 'replace' && options.maxTokens !== undefined) {
    throw new InputError(
      '--max-tokens needs --mode continue: replace writes as many tokens as the span has.',
    );
  }
  const [edits, keepEdits] = [await readEditFlags(options), options.edits];
  if (!options.strategy && edits.length === 0 && keepEdits)
    throw new InputError(
      "required option '--strategy <spec>' not specified. Give one, or an edit such as --ablate 9.6.",
    );
  const base = await readTraceInput(path);
  const parent = chooseRun(base, options.run);
  const { strategy: strategies = [strategyAt(base, parent, options.span.start) ?? DEFAULT_STRATEGY], stop } =
    options;
  const branching = { ...options, strategies, edits, keepEdits, stop: stop === false ? [] : stop };
  const summarise = (trace: Trace): string => {
    const compared = [parent, ...trace.runs.slice(base.runs.length)].map(({ id }) => id);
    return comparedFigures(outlineOf(trace, compared));
  };
  await runTraceCall((context) => redecodeTrace(context, base, branching), options, {
    base,
    layers: options.layers,
    resources: await readResources(options),
    summarise,
  });
}
