import type { Command } from 'commander';
import { measureTrace } from '../../api/trace-calls';
import { serializeTrace } from '../../formats/trace-file';
import { positionsWithoutLayers } from '../../trace/missing-layers';
import { chooseRun } from '../../trace/runs';
import { readResources, readTraceInput } from '../input';
import { contextFromFlags } from '../job';
import type { CommonOptions } from '../options';
import { deliver, EXIT } from '../output';
import { facts } from '../print/layout';
import { summaryOf } from '../print/summary';

interface Options extends CommonOptions {
  run?: string;
}

export function addMeasure(program: Command): void {
  program
    .command('measure')
    .description('measure the layers that a trace lacks, after --layers final or a stop')
    .argument('<trace>', 'a *.trace.json file; - is standard input')
    .option('--run <id>', 'only this run and those that it branches from (default: all)')
    .action((path: string, _, own: Command) => measure(path, own.optsWithGlobals()));
}

async function measure(path: string, options: Options): Promise<void> {
  const trace = await readTraceInput(path);
  const shown = chooseRun(trace, options.run);
  const missing = (): number => trace.runs.flatMap(positionsWithoutLayers).length;
  const before = missing();
  const context = contextFromFlags(options, await readResources(options));
  if (!(await measureTrace(context, trace, options))) process.exitCode = EXIT.stopped;
  const count = before - missing();
  const saved = count > 0 && options.output === undefined ? ' Add -o FILE to keep them.' : '';
  await deliver(options, {
    json: () => serializeTrace(trace),
    human: () =>
      facts([['Measured', `the layers of ${count} ${count === 1 ? 'token' : 'tokens'}.${saved}`]]) +
      summaryOf(trace, shown),
  });
}
