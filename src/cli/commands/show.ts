import { Option, type Command } from 'commander';
import { InputError } from '../../common/errors';
import { unicodeEscape } from '../../common/json';
import type { Token, Trace } from '../../formats/trace';
import { formatFigure } from '../../metrics/glossary';
import { entropyOf } from '../../metrics/summary';
import { visibleToken } from '../../report/visible';
import { requireConversation } from '../../trace/conversation';
import { chooseRun, tokenLabel, tokensOf } from '../../trace/runs';
import { readTraceInput } from '../input';
import { wholeNumber, type CommonOptions } from '../options';
import { deliver, toJson } from '../output';
import { lastExpertsColumn, oneExpertColumn, type ExpertColumn } from '../print/expert-column';
import { tokenLayersText } from '../print/layers';
import { caption, textSparkline, table } from '../print/layout';
import { summaryOf } from '../print/summary';

interface Options extends CommonOptions {
  run?: string;
  messages?: true;
  token?: number;
  expert?: string;
}

const MEASUREMENTS = ['Probability', 'Rank', 'Entropy', 'By layer', 'Valley', 'Top, if another'];

export function addShow(program: Command): void {
  program
    .command('show')
    .description("list a run's tokens with their positions and measurements")
    .argument('<trace>', 'a *.trace.json file; - is standard input')
    .option('--run <id>', "the run to list (default: the trace's first)")
    .option('--messages', "print the run's conversation as JSON, which generate and analyze read back")
    .addOption(
      new Option('--token <position>', "list this token's layers instead, with a mixture's experts")
        .argParser(wholeNumber(0))
        .conflicts('messages'),
    )
    .addOption(
      new Option(
        '--expert <expert>',
        'show where this expert was chosen, such as 9.37; counted from 0',
      ).conflicts(['messages', 'token']),
    )
    .action((path: string, _, command: Command) => show(path, command.optsWithGlobals()));
}

async function show(path: string, options: Options): Promise<void> {
  const trace = await readTraceInput(path);
  const run = chooseRun(trace, options.run);
  if (options.messages) {
    const json = (): string => withEscapedControls(toJson(requireConversation(trace, run)));
    return deliver(options, { json, human: json });
  }
  const tokens = tokensOf(trace, run);
  if (options.token !== undefined) {
    const position = options.token;
    const token = measuredToken(tokens, position);
    return deliver(options, {
      json: () => toJson(token),
      human: () => tokenLayersText(trace, token, position),
    });
  }
  const column =
    options.expert === undefined ? lastExpertsColumn(tokens) : oneExpertColumn(tokens, options.expert);
  await deliver(options, {
    json: () => toJson(column?.json ?? tokens),
    human: () =>
      `${tokenTable(trace, tokens, column)}\n${column ? caption(column.remark) : ''}${summaryOf(trace, run)}`,
  });
}

function measuredToken(tokens: readonly Token[], position: number): Token {
  if (position >= tokens.length)
    throw new InputError(
      `The run has ${tokens.length} tokens, so none is at ${position}. Give a position that show lists.`,
    );
  if (tokens[position].layers) return tokens[position];
  throw new InputError(
    position === 0
      ? 'Nothing predicts the first token, so it has no layers to list. Give a later position.'
      : `The token at ${position} was not measured through the layers. The command measure adds them.`,
  );
}

/** JSON.stringify leaves these as they are, and they can steer a terminal or reorder its lines. */
function withEscapedControls(json: string): string {
  return json.replace(/[\x7f-\x9f\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, unicodeEscape);
}

function tokenTable(trace: Trace, tokens: readonly Token[], column?: ExpertColumn): string {
  const isChat = tokens.some(({ role }) => role !== undefined);
  const rows = tokens.map((token, position) => [
    String(position),
    visibleToken(trace.vocabulary[token.id] ?? token.text),
    token.origin,
    ...(isChat ? [token.role ?? '', token.turn === undefined ? '' : String(token.turn + 1)] : []),
    ...measurementsOf(trace, token),
    ...(column ? [column.cell(token)] : []),
  ]);
  const head = ['At', 'Token', 'Origin', ...(isChat ? ['Role', 'Turn'] : []), ...MEASUREMENTS];
  return table([column ? [...head, column.heading] : head, ...rows]);
}

function measurementsOf(trace: Trace, token: Token): string[] {
  const { id, logprob, rank, layers, valley, top } = token;
  const likeliest = top?.ids[0] ?? id;
  return [
    formatFigure('probability', logprob === undefined ? undefined : Math.exp(logprob)),
    formatFigure('rank', rank),
    formatFigure('entropy', entropyOf(token)),
    textSparkline(layers?.entropy ?? []),
    formatFigure('valley', valley),
    likeliest === id ? '' : visibleToken(tokenLabel(trace, likeliest)),
  ];
}
