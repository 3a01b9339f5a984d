import type { Command } from 'commander';
import { DATA_SET_FORMATS } from '../../common/settings';
import type { Grid } from '../../formats/calibration';
import { GRID_BINS } from '../../formats/calibration-bins';
import { formatFigure, GLOSSARY } from '../../metrics/glossary';
import { sum } from '../../metrics/statistics';
import { visibleLine } from '../../report/visible';
import { runJob } from '../job';
import { modelFromFlags, positiveNumber, type CommonOptions } from '../options';
import { deliver, toJson } from '../output';
import { dotted, facts, table } from '../print/layout';

interface Options extends CommonOptions {
  prompt?: string;
  text?: string;
  temperature: number;
}

const RANKS_SHOWN = [1, 2, 3, 4, 5];

export function addCalibrate(program: Command): void {
  program
    .command('calibrate')
    .description('measure how often each rank is right, for the calibrated cuts')
    .argument('<data>', `a data set: ${DATA_SET_FORMATS}`)
    .option('--prompt <column>', 'the column that the model reads but is not scored on')
    .option('--text <column>', 'the column that it is scored on')
    .option('--temperature <t>', 'the temperature that the grid is for', positiveNumber, 1)
    .action((data: string, _, command: Command) => calibrate(data, command.optsWithGlobals()));
}

async function calibrate(data: string, options: Options): Promise<void> {
  const { prompt: promptColumn, text: textColumn, temperature, output } = options;
  const request = { model: modelFromFlags(options), data, promptColumn, textColumn, temperature };
  const grid = await runJob('calibrate', request, options);
  await deliver(options, {
    json: () => toJson(grid),
    human: () => `${binTable(grid)}\n${fitOf(grid, output)}`,
  });
}

function binTable({ bins }: Grid): string {
  const edge = (bin: number): string => (bin / GRID_BINS).toFixed(1);
  return table([
    [
      'Top probability',
      'Steps',
      ...RANKS_SHOWN.map((rank) => `Rank ${rank}`),
      GLOSSARY.expectedAccuracy.label,
    ],
    ...bins.map(({ steps, correctness, expectedAccuracy }, bin) => [
      `${edge(bin)}–${edge(bin + 1)}`,
      String(steps),
      ...RANKS_SHOWN.map((rank) => formatFigure('correctness', steps > 0 ? correctness[rank - 1] : null)),
      formatFigure('expectedAccuracy', steps > 0 ? expectedAccuracy : null),
    ]),
  ]);
}

function fitOf({ model, temperature, bins, fit }: Grid, output?: string): string {
  const line = `log10 correctness = ${fit.a.toFixed(3)} + ${fit.b.toFixed(3)} × log10 probability`;
  const tokens = `${sum(bins.map(({ steps }) => steps))} tokens`;
  const scaling = temperature === 1 ? '' : `temperature:${temperature}+`;
  const use = `--grid ${output ?? 'FILE'} --strategy ${scaling}calibrated-top-k`;
  return facts([
    ['Ranks', GLOSSARY.correctness.explanation],
    ['Grid', visibleLine(dotted([model.id, `temperature ${temperature}`, tokens]))],
    ['Fit', dotted([line, `mean squared error ${formatFigure('fitError', fit.error)}`])],
    ['Use', visibleLine(output === undefined ? `Save it with -o FILE, then pass ${use}` : use)],
  ]);
}
