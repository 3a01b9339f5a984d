import type { Command } from 'commander';
import { DEMO_MODEL } from '../../common/settings';
import { deviceReportText } from '../../report/devices';
import { runJob } from '../job';
import { modelFromFlags, type CommonOptions } from '../options';
import { deliver, toJson } from '../output';

export function addDoctor(program: Command): void {
  program
    .command('doctor')
    .description(`check each device, on ${DEMO_MODEL} unless --model names another`)
    .action((_, command: Command) => doctor(command.optsWithGlobals()));
}

async function doctor(options: CommonOptions): Promise<void> {
  const model = modelFromFlags({ ...options, model: options.model ?? DEMO_MODEL });
  const report = await runJob('checkDevices', { model }, options);
  await deliver(options, { json: () => toJson(report), human: () => deviceReportText(report) });
}
