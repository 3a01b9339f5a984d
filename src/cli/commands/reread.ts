import type { Command } from 'commander';
import { layerTable } from '../../report/layers';
import { InputError } from '../../trace/errors';
import { findRun, modelOf, nextRunIds, tokensOf } from '../../trace/runs';
import type { Trace } from '../../trace/schema';
import { chooseRun, readTrace } from '../input';
import { runTraceJob } from '../job';
import { lensChoice, modelChoice, type CommonOptions } from '../options';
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
  const base = await readTrace(path);
  const parent = chooseRun(base, options.run);
  const [id] = nextRunIds(
    base.runs.map((run) => run.id),
    1,
  );
  const reader = modelOf(base, parent);
  const request = {
    model: modelChoice(options, reader),
    lens: lensChoice(options, reader),
    ...{ id, parent, tokens: tokensOf(base, parent), tracedModel: base.model },
  };
  const summarise = (trace: Trace): string => table(layerTable(trace, parent, findRun(trace, id)));
  await runTraceJob('reread', request, options, { base, summarise });
}
