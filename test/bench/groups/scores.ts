// What scoring costs once the samples are measured: MAUVE's clustering, and how the rest grows with the rows.
import { execFileSync } from 'node:child_process';
import { madeUpFeatures, measuredFeatures } from '../../support/features';
import { madeUpTexts, scoreAll } from '../../support/scores';
import { inTurns, milliseconds, report } from '../report';

const TEXT_METRICS = [
  'seq-rep-4',
  'distinct-4',
  'uniq-seq',
  'dimen',
  'loop-rate',
  'zipf',
  'frequency-classes',
];
const [ROWS, TOKENS, VOCABULARY] = [500, 128, 50_000];

const textsOf = (rows: number, seed: number) =>
  madeUpTexts({ seed, rows, tokens: TOKENS, vocabulary: VOCABULARY });

/** Prints the processor time, and the peak memory above the level before the texts were made. */
export async function scoreTexts(names: string[], rows: number) {
  await scoreAll(names, textsOf(20, 0), { reference: textsOf(20, 1) });
  const before = process.memoryUsage.rss() / 1024;
  const [group, reference] = [textsOf(rows, 0), textsOf(rows, 1)];
  const start = process.cpuUsage();
  await scoreAll(names, group, { reference });
  const time = process.cpuUsage(start).user / 1000;
  console.log(JSON.stringify({ time, megabytes: (process.resourceUsage().maxRSS - before) / 1024 }));
}

/** In a process of its own, because a peak never comes down. */
function costOf(names: string[], rows: number) {
  const script = `require(${JSON.stringify(__filename)}).scoreTexts(${JSON.stringify(names)}, ${rows})`;
  return JSON.parse(
    execFileSync(process.execPath, [...process.execArgv, '-e', script], { encoding: 'utf8' }),
  );
}

export async function run() {
  const [reference, group] = [{ seed: 1001 }, { seed: 2002, skew: 0.6 }].map((side) =>
    measuredFeatures(madeUpFeatures({ ...side, texts: 5000, width: 768 })),
  );
  const mauve = (settings) => () => milliseconds(() => scoreAll(['mauve'], group, { reference, settings }));
  const { one, five } = await inTurns(1, { one: mauve({ mauveSeeds: 1, resamples: 0 }), five: mauve({}) });
  report('MAUVE, 5,000 texts a side, 768 features: PCA and 5 restarts', one / 1000, 's', { atMost: 30 });
  report('The same over 5 seeds, with its interval', five / 1000, 's');

  for (const [label, names] of [
    ['Self-BLEU', ['self-bleu']],
    ['Seven other text metrics', TEXT_METRICS],
  ]) {
    const [small, large] = [ROWS, 10 * ROWS].map((rows) => costOf(names, rows));
    report(`${label}, ${10 * ROWS} texts of ${TOKENS} tokens`, large.time / 1000, 's');
    report(`${label}, time at 10× the rows`, large.time / small.time, '×', { atMost: 10 });
    report(`${label}, memory at 10× the rows`, large.megabytes / small.megabytes, '×', { atMost: 10 });
  }
}
