import type { Command } from 'commander';
import { collectTrace } from '../../api/trace-calls';
import { InputError } from '../../common/errors';
import type { Trace } from '../../formats/trace';
import { layerTable } from '../../report/layers';
import { chooseRun, findRun, modelOf, nextRunIds, tokensOf } from '../../trace/runs';
import { readTraceInput } from '../input';
import { runTraceCall } from '../job';
import { lensFromFlags, modelFromFlags, type CommonOptions } from '../options';
import { table } from '../print/layout';

interface Options extends CommonOptions {
  run?: string;
}

export function addReread(program: Command): void {
  program
    .command('reread')
    .description("measure a run's text with another --model or --lens, and compare the two layer by layer")
    .argument('<trace>', 'a *.trace.json file; - is standard input')
    .option('--run <id>', "the run to read (default: the trace's first)")
    .action((path: string, _, command: Command) => reread(path, command.optsWithGlobals()));
}

async function reread(path: string, options: Options): Promise<void> {
  if (!(options.model ?? options.lens ?? options.precision))
    throw new InputError('Nothing would differ. Give another --model, --lens or --precision.');
  const base = await readTraceInput(path);
  const parent = chooseRun(base, options.run);
  const [id] = nextRunIds(
    base.runs.map((run) => run.id),
    1,
  );
  const reader = modelOf(base, parent);
  const request = {
    model: modelFromFlags(options, reader),
    lens: lensFromFlags(options, reader),
    ...{ id, parent, tokens: tokensOf(base, parent), tracedModel: base.model },
  };
  const summarise = (trace: Trace): string => table(layerTable(trace, parent, findRun(trace, id)));
  await runTraceCall((context) => collectTrace(context, 'reread', request, base), options, {
    base,
    summarise,
  });
}
