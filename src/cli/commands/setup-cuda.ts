import { createInterface } from 'node:readline/promises';
import type { Command } from 'commander';
import { aborted, InputError } from '../../common/errors';
import { cudaOfferText, cudaStateText } from '../../report/devices';
import { runJob } from '../job';
import type { CommonOptions } from '../options';
import { deliver, toJson } from '../output';

type Options = CommonOptions & { yes?: true; remove?: true };

export function addSetupCuda(program: Command): void {
  program
    .command('setup-cuda')
    .description("download ONNX Runtime's CUDA provider, after saying what and how large")
    .option('--yes', 'do not ask')
    .option('--remove', 'remove it again')
    .action((_, command: Command) => setupCuda(command.optsWithGlobals()));
}

async function setupCuda(options: Options): Promise<void> {
  let status = await runJob('cudaStatus', null, options);
  if (options.remove) {
    status = await runJob('removeCuda', null, options);
  } else if (!status.isSetUp) {
    process.stderr.write(`${cudaOfferText(status)}\n`);
    if (!options.yes) await askToGoOn();
    status = await runJob('setUpCuda', null, options);
  }
  await deliver(options, { json: () => toJson(status), human: () => `${cudaStateText(status)}\n` });
}

async function askToGoOn(): Promise<void> {
  if (!process.stdin.isTTY)
    throw new InputError('Nothing was downloaded. Add --yes to agree to the download.');
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string>((resolve) => {
    terminal.once('close', () => resolve(''));
    terminal.question('Download it? [y/N] ').then(resolve, () => resolve(''));
  });
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw aborted();
}
