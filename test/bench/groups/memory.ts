// The memory of the engine, the extension host and the panel, while a conversation grows in VS Code turn by turn.
// BENCH_TOKENS and BENCH_PRECISIONS change the length and the precision. Linux only.
import assert from 'node:assert/strict';
import { DEFAULT_MAX_TOKENS, DEFAULT_MODEL } from '../../../src/common/settings';
import { eventually } from '../../editor/support/eventually';
import { SMOLLM2 } from '../../support/needs';
import { descendantsOf, startDrivenEditor } from '../driven-editor';
import { report } from '../report';
import { peakMegabytes } from '../subject';

const TOKENS = Number(process.env.BENCH_TOKENS ?? 4096);
const [PRECISION] = process.env.BENCH_PRECISIONS?.split(',') ?? [DEFAULT_MODEL.precision];
/** The first has paid for what any conversation needs. */
const LENGTHS = [TOKENS / 16, TOKENS / 4, TOKENS / 2, TOKENS];
const LONGEST_REPLY = 200;
/** More than a question takes with its template. */
const QUESTION_TOKENS = 30;
/** Model-written. */
const QUESTIONS = [
  'Explain how a lighthouse works.',
  'Tell me a story about its keeper.',
  'What would the keeper do in a storm?',
  'Describe the birds that live nearby.',
  'How do ships find their way today?',
];

/** A browser runs the panel in the workbench's own process, so the panel's figures include the workbench. */
async function measure(code, devtools) {
  const renderers = descendantsOf(process.pid).filter(({ command }) => command.includes('--type=renderer'));
  const peaks = {
    engine: peakMegabytes(code.enginePid()),
    'extension host': peakMegabytes(code.hostPid),
    "panel's process": Math.max(...renderers.map(({ pid }) => peakMegabytes(pid))),
  };
  await devtools.send('HeapProfiler.collectGarbage');
  const heaps = {
    'extension host': (await code.hostHeap()) / 1e6,
    "panel's process": (await devtools.send('Runtime.getHeapUsage')).usedSize / 1e6,
  };
  return { tokens: await code.tokenCount(), 'Peak memory': peaks, 'Live heap': heaps };
}

export async function run() {
  const code = await startDrivenEditor({ 'decodeLens.strategy': 'top-p:0.9' });
  const points = [];
  let turns = 0;
  try {
    const devtools = await code.page.context().newCDPSession(code.page);
    await code.run('selectModel', { model: SMOLLM2, device: 'cpu', precision: PRECISION });
    await code.run('showPanel');
    const prompt = code.panel.getByRole('textbox', { name: 'Prompt', exact: true });
    let tokens = 0;
    for (const length of LENGTHS) {
      while (tokens + QUESTION_TOKENS < length) {
        const reply = Math.min(LONGEST_REPLY, length - tokens - QUESTION_TOKENS);
        await code.setField('Most tokens to generate', String(reply));
        await eventually(() =>
          assert.equal(code.setting('decodeLens.maxTokens') ?? DEFAULT_MAX_TOKENS, reply),
        );
        await prompt.fill(QUESTIONS[turns++ % QUESTIONS.length]);
        await prompt.press('Enter');
        await code.finished(`[data-run=r${turns}]`);
        tokens = await code.tokenCount();
      }
      points.push(await measure(code, devtools));
    }
  } finally {
    await code.close();
  }

  console.log(`${turns} exchanges at ${PRECISION}`);
  const [first, quarter, , whole] = points;
  // Growth with the square of the text would give a ratio of 3.4. A peak rises in steps, as buffers and heaps double.
  for (const [kind, atMost] of [
    ['Peak memory', 2],
    ['Live heap', 1.25],
  ] as const) {
    for (const part of Object.keys(first[kind])) {
      for (const point of points) report(`${kind}, ${part}, ${point.tokens} tokens`, point[kind][part], 'MB');
      const perToken = (point) =>
        (1000 * (point[kind][part] - first[kind][part])) / (point.tokens - first.tokens);
      report('  growth for each token', perToken(whole), 'kB');
      report('  the same, against that in the first quarter', perToken(whole) / perToken(quarter), '×', {
        atMost,
      });
    }
  }
}
