// Benchmark: how soon a long trace opens, and how long frames take while it is used.
//   npx tsx test/panel/frames.ts
import { cpus } from 'node:os';
import { quantile } from '../../src/metrics/statistics';
import { longTrace } from '../support/traces';
import { startBrowser, stateWith } from './host';

const [TOKENS, LAYERS, FRAMES, OPENINGS] = [4096, 28, 240, 5];
/** Two refreshes at 60 Hz. */
const SLOW_MS = 33;

const key = (name: string, shiftKey = false) =>
  `text().dispatchEvent(new KeyboardEvent('keydown', { key: '${name}', shiftKey: ${shiftKey}, bubbles: true }))`;
const stream = `post({ type: 'events', events: [
  { type: 'tokens', run: 'r1', index: ${TOKENS - FRAMES} + i, tokens: [all[${TOKENS - FRAMES} + i]], vocabulary: {} }] })`;
const running = { running: ['r1'], activity: 'Generating' };

/** What happens in frame `i`, as code for the page. */
const SCENES = [
  { name: 'Scrolling the text', step: 'text().scrollTop += 40' },
  { name: 'Scrolling the heat map', step: 'strip().scrollLeft += 150' },
  { name: 'Scrolling the heat map, zoomed out', step: 'strip().scrollLeft += 40', zoomOut: 3 },
  { name: 'Moving the selection', step: key('ArrowRight') },
  { name: 'Extending the selection by lines', step: key('ArrowDown', true) },
  { name: 'Streaming into Lens', step: stream, state: running },
  { name: 'Streaming, coloured by repetition', step: stream, state: { ...running, colouring: 'repetition' } },
  { name: 'Streaming into Phases', step: stream, state: { ...running, focus: { tab: 'phases' } } },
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

async function timeFrames(panel, { step, state, zoomOut = 0 }): Promise<number[]> {
  await panel.page.evaluate(`{
    const { trace } = JSON.parse(json);
    window.all = trace.runs[0].tokens;
    trace.runs[0].tokens = all.slice(0, ${state ? TOKENS - FRAMES : TOKENS});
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

async function main() {
  const message = JSON.stringify({ type: 'snapshot', trace: longTrace(TOKENS, LAYERS), state: stateWith() });
  console.log(
    `${TOKENS} tokens × ${LAYERS} layers, ${(message.length / 1e6).toFixed(0)} MB; ${cpus().length} × ${cpus()[0].model}`,
  );
  const browser = await startBrowser();
  try {
    const openings = [];
    let panel;
    for (let count = 0; count < OPENINGS; count++) {
      await panel?.page.close();
      panel = await browser.open();
      openings.push(await timeOpening(panel, message));
    }
    console.log(
      `Opening: median ${quantile(openings, 0.5).toFixed(0)} ms, slowest ${Math.max(...openings).toFixed(0)} ms\n`,
    );
    console.log(
      `| Action | Median (ms) | 95th percentile (ms) | Frames under ${SLOW_MS} ms |\n| --- | ---: | ---: | ---: |`,
    );
    for (const scene of SCENES) {
      const times = await timeFrames(panel, scene);
      const quick = (100 * times.filter((time) => time < SLOW_MS).length) / times.length;
      const figures = [0.5, 0.95].map((share) => quantile(times, share).toFixed(1));
      console.log(`| ${scene.name} | ${figures.join(' | ')} | ${quick.toFixed(1)}% |`);
    }
    for (const error of panel.errors) console.error(error);
  } finally {
    await browser.close();
  }
}

void main();
