import { join, resolve } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { InputError, isAbort } from '../../common/errors';
import type { ExperimentOutcome, ExperimentRequest } from '../../engine/protocol';
import type { Shard } from '../../experiment/batches';
import { submit } from '../../experiment/slurm';
import { linesOfResults } from '../../formats/results-file';
import { partsFolderOf, resultsPathOf } from '../../formats/results-paths';
import { visibleLine } from '../../report/visible';
import { readResources } from '../input';
import { runJob } from '../job';
import { lensFromFlags, repeatable, wholeNumber, type CommonOptions } from '../options';
import { print, toJson } from '../output';
import { facts } from '../print/layout';
import { resultsSummary } from '../print/results';

interface Options extends CommonOptions {
  shard?: Shard;
  merge?: true;
  slurm?: number;
  sbatch?: string[];
  dryRun?: true;
}

const MODES = ['shard', 'merge', 'slurm', 'dryRun'];

export function addExperiment(program: Command): void {
  const mode = (flags: string, description: string): Option => {
    const option = new Option(flags, description);
    return option.conflicts(MODES.filter((name) => name !== option.attributeName()));
  };
  program
    .command('experiment')
    .description('compare strategies over a data set; run it again to resume')
    .argument('<file>', 'a *.experiment.json file')
    .addOption(mode('--shard <i/n>', 'write only this share, counted from 1').argParser(shard))
    .addOption(mode('--merge', "make the results from the shards' parts, and write no samples"))
    .addOption(mode('--slurm <n>', 'submit n shards and their merge to Slurm').argParser(wholeNumber(1)))
    .option('--sbatch <option>', 'for sbatch, as in --sbatch=--partition=gpu; repeatable', repeatable(String))
    .addOption(mode('--dry-run', 'check the file, fetch the models, and count what is left to do'))
    .action((file: string, _, command: Command) => experiment(file, command.optsWithGlobals()));
}

function shard(text: string): Shard {
  const [index, count] = /^(\d{1,6})\/(\d{1,6})$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count) return { index, count };
  throw new InvalidArgumentError('Give it as I/N with I from 1 to N, such as 2/8.');
}

async function experiment(file: string, options: Options): Promise<void> {
  const { model: id, device, precision, shard, slurm, json, output = resultsPathOf(file) } = options;
  if (options.sbatch && !slurm) throw new InputError('--sbatch is for --slurm. Add --slurm N.');
  if (!/\.json$/i.test(output) || resolve(output) === resolve(file)) {
    throw new InputError(
      '-o names the results: give it a .json file of its own. decode-lens report exports them.',
    );
  }
  const { grid, stageFiles } = await readResources(options);
  const lens = options.lens === 'plain' ? null : lensFromFlags(options);
  const request: ExperimentRequest = {
    file,
    output,
    stageFiles,
    overrides: { id, device: device === 'auto' ? undefined : device, precision, grid, lens },
    shard,
    mode: slurm || options.dryRun ? 'plan' : options.merge ? 'merge' : 'run',
  };
  const outcome = await runJob('experiment', request, options).catch((error: unknown) => {
    if (isAbort(error))
      process.stderr.write('Stopped. The finished batches are kept: run it again to go on.\n');
    throw error;
  });

  const { results, samples, kept, warnings } = outcome;
  // The summary of results has its own place for them.
  for (const warning of results && !json ? [] : warnings) process.stderr.write(`${visibleLine(warning)}\n`);
  if (slurm) return submitShards(file, output, { ...outcome, shards: slurm }, options);
  if (results && json) for (const line of linesOfResults(results)) print(line);
  else if (results)
    print(
      resultsSummary(results) +
        say({ Results: output, Report: `decode-lens report ${output} -o report.html` }),
    );
  else if (json) print(toJson(outcome));
  else if (!shard) print(say({ Samples: `${samples} in ${outcome.batches} batches; ${kept} are done` }));
  else {
    const next = `When every shard's parts are in ${partsFolderOf(output)}, run it with --merge.`;
    print(
      say({
        Shard: `${shard.index}/${shard.count} has its ${samples} samples; ${kept} were done before`,
        Next: next,
      }),
    );
  }
}

async function submitShards(
  file: string,
  output: string,
  { batches, shards }: ExperimentOutcome & { shards: number },
  { model, device, precision, grid, lens, lensSteers, stage = [], sbatch = [], json }: Options,
): Promise<void> {
  const flags = [
    ...Object.entries({ output, model, device, precision, grid, lens }),
    ...stage.map((path) => ['stage', path]),
  ];
  const command = [
    ...[process.execPath, ...process.execArgv, process.argv[1], 'experiment', resolve(file)],
    ...(lensSteers ? ['--lens-steers'] : []),
    ...flags.flatMap(([name, value]) => (value === undefined ? [] : `--${name}=${value}`)),
  ];
  const submitted = await submit({
    command,
    workingFolder: process.cwd(),
    folder: resolve(join(partsFolderOf(output), 'slurm')),
    // A shard without a batch would wait in the queue for nothing.
    shards: Math.min(shards, batches),
    options: sbatch,
  });
  const { arrayJob, mergeJob, logs } = submitted;
  const said = { Shards: `job ${arrayJob}`, Merge: `job ${mergeJob}, which writes ${output}`, Logs: logs };
  print(json ? toJson({ ...submitted, results: resolve(output) }) : say(said));
}

function say(lines: Record<string, string>): string {
  return facts(Object.entries(lines).map(([label, text]) => [label, visibleLine(text)]));
}
