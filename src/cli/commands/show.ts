import type { Command } from 'commander';
import type { Token, Trace } from '../../formats/trace';
import { formatFigure } from '../../metrics/glossary';
import { entropyOf } from '../../metrics/summary';
import { visibleToken } from '../../report/visible';
import { chooseRun, tokenLabel, tokensOf } from '../../trace/runs';
import { readTraceInput } from '../input';
import type { CommonOptions } from '../options';
import { deliver, toJson } from '../output';
import { textSparkline, table } from '../print/layout';
import { summaryOf } from '../print/summary';

interface Options extends CommonOptions {
  run?: string;
}

const HEADINGS = [
  'At',
  'Token',
  'Origin',
  'Probability',
  'Rank',
  'Entropy',
  'By layer',
  'Valley',
  'Top, if another',
];

export function addShow(program: Command): void {
  program
    .command('show')
    .description("list a run's tokens with their positions and measurements")
    .argument('<trace>', 'a *.trace.json file; - is standard input')
    .option('--run <id>', "the run to list (default: the trace's first)")
    .action((path: string, _, command: Command) => show(path, command.optsWithGlobals()));
}

async function show(path: string, options: Options): Promise<void> {
  const trace = await readTraceInput(path);
  const run = chooseRun(trace, options.run);
  const tokens = tokensOf(trace, run);
  await deliver(options, {
    json: () => toJson(tokens),
    human: () =>
      `${table([HEADINGS, ...tokens.map((token, at) => rowOf(trace, token, at))])}\n${summaryOf(trace, run)}`,
  });
}

function rowOf(trace: Trace, token: Token, position: number): string[] {
  const { id, text, origin, logprob, rank, layers, valley, top } = token;
  const likeliest = top?.ids[0] ?? id;
  return [
    String(position),
    visibleToken(trace.vocabulary[id] ?? text),
    origin,
    formatFigure('probability', logprob === undefined ? undefined : Math.exp(logprob)),
    formatFigure('rank', rank),
    formatFigure('entropy', entropyOf(token)),
    textSparkline(layers?.entropy ?? []),
    formatFigure('valley', valley),
    likeliest === id ? '' : visibleToken(tokenLabel(trace, likeliest)),
  ];
}
