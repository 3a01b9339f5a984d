// The memory of the engine, the extension host and the panel, while a conversation grows in VS Code turn by turn.
// BENCH_TOKENS and BENCH_PRECISIONS change the length and the precision. Linux only.
import assert from 'node:assert/strict';
import { DEFAULT_MAX_TOKENS } from '../../../src/common/settings';
import { eventually } from '../../editor/support/eventually';
import { SMOLLM2 } from '../../support/needs';
import { descendantsOf, startDrivenEditor } from '../driven-editor';
import { report } from '../report';
import { peakMegabytes, PRECISIONS } from '../subject';

const TOKENS = Number(process.env.BENCH_TOKENS ?? 4096);
const [PRECISION] = PRECISIONS;
/** The first has paid for what any conversation needs. */
const LENGTHS = [TOKENS / 16, TOKENS / 4, TOKENS / 2, TOKENS];
const PANEL = "panel's process";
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

/**
 * A browser runs the panel in the workbench's own process, so the panel's figures include the workbench. Chromium
 * resets its processes' peaks now and then, so they are read after every reply.
 */
function peaksAfter(code, before: Record<string, number>): Record<string, number> {
  const renderers = descendantsOf(process.pid).filter(({ command }) => command.includes('--type=renderer'));
  return {
    engine: peakMegabytes(code.enginePid()),
    'extension host': peakMegabytes(code.hostPid),
    [PANEL]: Math.max(before[PANEL] ?? 0, ...renderers.map(({ pid }) => peakMegabytes(pid))),
  };
}

async function measure(code, devtools, peaks: Record<string, number>) {
  await devtools.send('HeapProfiler.collectGarbage');
  const heaps = {
    'extension host': (await code.hostHeap()) / 1e6,
    [PANEL]: (await devtools.send('Runtime.getHeapUsage')).usedSize / 1e6,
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
    let [tokens, peaks] = [0, {}];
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
        peaks = peaksAfter(code, peaks);
      }
      points.push(await measure(code, devtools, peaks));
    }
  } finally {
    await code.close();
  }

  console.log(`${turns} exchanges at ${PRECISION}`);
  const [first, , half, whole] = points;
  for (const kind of ['Peak memory', 'Live heap']) {
    for (const part of Object.keys(first[kind])) {
      const size = (point): number => point[kind][part];
      const perToken = (point): number => (size(point) - size(first)) / (point.tokens - first.tokens);
      for (const point of points) report(`${kind}, ${part}, ${point.tokens} tokens`, size(point), 'MB');
      report('  growth for each token', 1000 * perToken(whole), 'kB');
      // Not a ratio of two growths: VS Code's own memory moves by as much as a few hundred tokens take.
      const straight = size(first) + perToken(half) * (whole.tokens - first.tokens);
      report('  against a straight line through the first half', size(whole) / straight, '×', {
        atMost: 1.2,
      });
    }
  }
}
