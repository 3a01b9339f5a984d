import { Option, type Command } from 'commander';
import { DATA_SET_FORMATS } from '../../files/data-set/formats';
import { ANSWER_FORMATS, type AnswerFormat } from '../../grading/settings';
import { sizeWarnings } from '../../report/experiment/facts';
import { visibleLine } from '../../report/visible';
import { InputError } from '../../trace/errors';
import { readResources } from '../input';
import { runJob } from '../job';
import { lensChoice, modelChoice, stopOption, wholeNumber, type CommonOptions } from '../options';
import { deliver, toJson } from '../output';
import { scoresSummary } from '../print/results';

interface Options extends CommonOptions {
  text?: string;
  prompt?: string;
  reference?: string;
  answer?: string;
  choices?: string;
  group?: string;
  stop?: string[];
  metrics: string;
  strategy?: string;
  embedder?: string;
  encoder?: string;
  units?: 'tokens' | 'words';
  answerFormat?: AnswerFormat;
  answerPattern?: string;
  seed?: number;
}

export function addScore(program: Command): void {
  program
    .command('score')
    .description('measure texts that were made elsewhere')
    .argument('<data>', `a data set: ${DATA_SET_FORMATS}`)
    .requiredOption('--metrics <names>', 'separated by commas, such as diversity,seq-rep-4,mauve')
    .option('--text <column>', 'the texts to measure')
    .option('--prompt <column>', 'what each text continues')
    .option('--reference <column>', 'the human texts')
    .option('--answer <column>', 'the gold answers; a cell may be a list of accepted ones')
    .option('--choices <column>', "each row's list of choices (default: choices, if there is one)")
    .option('--group <column>', 'lines that agree in it are samples of one question, for pass@K and maj@K')
    .addOption(stopOption('', 'grade only what precedes this text'))
    .option('--strategy <spec>', 'for the teacher-forced metrics (default: sample)')
    .option('--embedder <id>', 'the model behind MAUVE (default: --model)')
    .option('--encoder <id>', 'the RoBERTa behind BERTScore')
    .addOption(
      new Option('--units <name>', "of n-grams; the model's tokens if left out").choices(['tokens', 'words']),
    )
    .addOption(new Option('--answer-format <name>', 'where the answer stands').choices(ANSWER_FORMATS))
    .option('--answer-pattern <regex>', "the answer is its last match's first group")
    .option('--seed <n>', 'for the bootstrap and MAUVE', wholeNumber(0))
    .action((data: string, _, command: Command) => score(data, command.optsWithGlobals()));
}

async function score(data: string, options: Options): Promise<void> {
  const { text, prompt, reference, answer, choices, group, stop, strategy, embedder, encoder } = options;
  const { units, answerFormat, answerPattern, seed } = options;
  const metrics = options.metrics.split(',').filter((name) => name.trim() !== '');
  if (metrics.length === 0)
    throw new InputError('--metrics names none. Give some, such as diversity,seq-rep-4.');
  const request = {
    ...(await readResources(options)),
    model: modelChoice(options),
    lens: lensChoice(options),
    data,
    columns: { text, prompt, reference, answer, choices, group },
    stop,
    metrics,
    settings: { units, answerFormat, answerPattern: answerPattern || undefined, seed },
    strategy,
    embedder,
    encoder,
  };
  const outcome = await runJob('score', request, options);

  const { texts, scores, instruments, notes, samples } = outcome;
  const values = Object.entries(scores).flatMap(([name, { value }]) =>
    value === null ? [] : [[name, value] as const],
  );
  const gaps = Object.entries(scores).flatMap(([name, { value, note }]) =>
    value === null ? `${name} has no value. ${note}` : [],
  );
  if (values.length === 0) throw new InputError(gaps[0]);
  const warnings = [...notes, ...gaps, ...sizeWarnings(Object.entries(scores))];
  if (options.json) for (const warning of warnings) process.stderr.write(`${visibleLine(warning)}\n`);
  await deliver(options, {
    json: () =>
      toJson({ metrics: Object.fromEntries(values), texts, scores, instruments, warnings, samples }),
    human: () => scoresSummary(outcome),
  });
}
