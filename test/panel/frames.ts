// Benchmark: how soon a long trace opens, and how long frames take while it is used.
// Run it with `npm run bench -- panel`, or by itself with tsx.
import { quantile } from '../../src/metrics/statistics';
import { report } from '../bench/report';
import { longTrace } from '../support/traces';
import { startBrowser, stateWith } from './host';

const [TOKENS, LAYERS, FRAMES, OPENINGS] = [4096, 28, 240, 5];
/** Two refreshes at 60 Hz. */
const SLOW_MS = 33;

const key = (name: string, shiftKey = false) =>
  `text().dispatchEvent(new KeyboardEvent('keydown', { key: '${name}', shiftKey: ${shiftKey}, bubbles: true }))`;
const stream = `post({ type: 'events', events: [
  { type: 'tokens', run: 'r1', index: ${TOKENS - FRAMES} + i, tokens: [all[${TOKENS - FRAMES} + i]], vocabulary: {} }] })`;
const BRANCHES = ['r2', 'r3', 'r4', 'r5'];
const streamBranches = `post({ type: 'events', events: ${JSON.stringify(BRANCHES)}.map((run, n) =>
  ({ type: 'tokens', run, index: i, tokens: [all[100 + n * ${FRAMES} + i]], vocabulary: {} })) })`;
const running = { running: ['r1'], activity: 'Generating' };

/** What happens in frame `i`, as code for the page. */
const SCENES = [
  { name: 'Scrolling the text', step: 'text().scrollTop += 40' },
  { name: 'Scrolling the heat map', step: 'strip().scrollLeft += 150' },
  { name: 'Scrolling it zoomed out', step: 'strip().scrollLeft += 40', zoomOut: 3 },
  { name: 'Moving the selection', step: key('ArrowRight') },
  { name: 'Extending the selection by lines', step: key('ArrowDown', true) },
  { name: 'Streaming into Lens', step: stream, state: running },
  { name: 'Streaming, tinted by repetition', step: stream, state: { ...running, colouring: 'repetition' } },
  { name: 'Streaming into Phases', step: stream, state: { ...running, focus: { tab: 'phases' } } },
  {
    name: 'Streaming four branches',
    step: streamBranches,
    branches: BRANCHES.length,
    state: { running: BRANCHES, focus: { tab: 'compare' } },
  },
];

/** From the host's message, still as JSON text, to the frame after the one that shows the tokens. */
async function timeOpening(panel, message: string): Promise<number> {
  await panel.page.evaluate((json) => (window.json = json), message);
  return panel.page.evaluate(`(async () => {
    const start = performance.now();
    await send(JSON.parse(json));
    while (!document.querySelector('.token[data-position]')) await frame();
    await frame();
    return performance.now() - start;
  })()`);
}

async function timeFrames(panel, { step, state, zoomOut = 0, branches = 0 }): Promise<number[]> {
  await panel.page.evaluate(`{
    const { trace } = JSON.parse(json);
    window.all = trace.runs[0].tokens;
    trace.runs[0].tokens = all.slice(0, ${state ? TOKENS - FRAMES : TOKENS});
    const branch = { ...trace.runs[0], parent: 'r1', start: ${TOKENS - 2 * FRAMES}, mode: 'continue' };
    for (const id of ${JSON.stringify(BRANCHES)}.slice(0, ${branches})) trace.runs.push({ ...branch, id, tokens: [] });
    send({ type: 'snapshot', trace, state: ${JSON.stringify(stateWith(state))} });
  }`);
  for (let level = 0; level < zoomOut; level++)
    await panel.page.getByRole('button', { name: 'Zoom out' }).click();
  await panel.settle();
  const times = await panel.page.evaluate(`(async () => {
    const [text, strip] = ['.token-text', '.strip'].map((name) => () => document.querySelector(name));
    const post = (data) => dispatchEvent(new MessageEvent('message', { data }));
    const times = [];
    await frame();
    for (let i = 0; i < ${FRAMES}; i++) {
      const start = performance.now();
      ${step};
      await frame();
      times.push(performance.now() - start);
    }
    return times;
  })()`);
  for (let level = 0; level < zoomOut; level++)
    await panel.page.getByRole('button', { name: 'Zoom in' }).click();
  return times;
}

export async function run() {
  const message = JSON.stringify({ type: 'snapshot', trace: longTrace(TOKENS, LAYERS), state: stateWith() });
  const browser = await startBrowser();
  try {
    const openings = [];
    let panel;
    for (let count = 0; count < OPENINGS; count++) {
      await panel?.page.close();
      panel = await browser.open();
      openings.push(await timeOpening(panel, message));
    }
    report(`Opening ${TOKENS} tokens × ${LAYERS} layers`, quantile(openings, 0.5), 'ms', { atMost: 1000 });
    for (const scene of SCENES) {
      const times = await timeFrames(panel, scene);
      report(`${scene.name}: 95th percentile of frames`, quantile(times, 0.95), 'ms', { atMost: SLOW_MS });
    }
    if (panel.errors.length > 0) throw new Error(panel.errors.join('\n'));
  } finally {
    await browser.close();
  }
}

if (require.main === module) void run();
