import { Option, type Command } from 'commander';
import { scoreDataSet } from '../../api/score-call';
import { InputError } from '../../common/errors';
import { DATA_SET_FORMATS } from '../../common/settings';
import { ANSWER_FORMATS, type AnswerFormat } from '../../formats/metric-settings';
import { visibleLine } from '../../report/visible';
import { readResources } from '../input';
import { contextFromFlags } from '../job';
import { stopOption, wholeNumber, type CommonOptions } from '../options';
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
  const { text, prompt, reference, answer, choices, group } = options;
  const metrics = options.metrics.split(',').filter((name) => name.trim() !== '');
  if (metrics.length === 0)
    throw new InputError('--metrics names none. Give some, such as diversity,seq-rep-4.');
  const { result, outcome } = await scoreDataSet(
    contextFromFlags(options, await readResources(options)),
    { data, columns: { text, prompt, reference, answer, choices, group } },
    { ...options, metrics },
  );
  // `instruments` is the released JSON's name for the evaluator models.
  const { texts, scores, evaluators: instruments, warnings, samples } = result;
  if (options.json) for (const warning of warnings) process.stderr.write(`${visibleLine(warning)}\n`);
  await deliver(options, {
    json: () => toJson({ metrics: result.metrics, texts, scores, instruments, warnings, samples }),
    human: () => scoresSummary(outcome),
  });
}
