// One generation in VS Code, with the panel and the generated document in sight, against the same on the command line.
// BENCH_TOKENS, BENCH_ROUNDS and BENCH_PRECISIONS shorten it. Linux only.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../../editor/support/eventually';
import { SMOLLM2 } from '../../support/needs';
import { descendantsOf, startDrivenEditor } from '../driven-editor';
import { median, report } from '../report';
import { PRECISIONS, ROOT, ROUNDS } from '../subject';

const TOKENS = Number(process.env.BENCH_TOKENS ?? 512);
const PROMPT = 'Write a long story about a lighthouse keeper.';
/** Without the end token, every run has the same length. */
const STRATEGY = 'bias:text=#2,ban=true+greedy';
const BOUND = { atLeast: 0.85 };

const [ENGINE, HOST] = ['engine', 'extension host'];

/** Processor time so far, by part. */
function processorTimes(code): Record<string, number> {
  const times = {};
  for (const { pid, command, milliseconds } of descendantsOf(process.pid)) {
    const isBrowser = command.includes('chrom');
    const part =
      pid === code.hostPid ? HOST : command.includes('engine.js') ? ENGINE : isBrowser ? 'browser' : 'server';
    times[part] = (times[part] ?? 0) + milliseconds;
  }
  return times;
}

/** Waits until the window has used under a tenth of a core for a moment, so that neither side pays for the other. */
async function settled(code): Promise<void> {
  const total = () => Object.values(processorTimes(code)).reduce((sum, time) => sum + time);
  await eventually(async () => {
    const before = total();
    await sleep(400);
    assert.ok(total() - before <= 40, 'The window does not come to rest.');
  }, 60);
}

/** From the prompt's being printed, with the model loaded, to the blank line that ends the run, which follows its last layers. */
async function onCommandLine(code, precision: string) {
  await settled(code);
  const output = join(code.home, 'cli.trace.json');
  const flags = { model: SMOLLM2, device: 'cpu', precision, prompt: PROMPT, strategy: STRATEGY, output };
  const child = spawn(
    process.execPath,
    [join(ROOT, 'dist', 'cli.js'), 'generate', '--chat', `--max-tokens=${TOKENS}`].concat(
      Object.entries(flags).map(([name, value]) => `--${name}=${value}`),
    ),
    { stdio: ['ignore', 'pipe', 'ignore'] },
  );
  let printed = '';
  const chunks = [];
  child.stdout.on('data', (data) => chunks.push({ at: performance.now(), end: (printed += data).length }));
  assert.deepEqual(await once(child, 'close'), [0, null]);
  const summary = printed.lastIndexOf('\n\nModel ') + 2;
  assert.ok(summary > 1, 'The command printed no summary.');
  const [run] = JSON.parse(readFileSync(output, 'utf8')).runs;
  return {
    tokens: run.tokens.length,
    speed: run.tokensPerSecond,
    seconds: (chunks.find(({ end }) => end >= summary).at - chunks[0].at) / 1000,
  };
}

/** From the command, with the model loaded, until the panel shows the finished trace. */
async function inEditor(code, precision: string, tokens = TOKENS) {
  // As on the command line, the engine is new: it has nothing cached, and has compiled nothing.
  const earlier = code.enginePid();
  if (earlier) process.kill(earlier);
  await eventually(() => assert.equal(code.enginePid(), undefined));
  await code.run('clear');
  await code.run('selectModel', { model: SMOLLM2, device: 'cpu', precision });
  await settled(code);

  const [before, start] = [processorTimes(code), performance.now()];
  const [run] = await code.run('generate', {
    prompt: PROMPT,
    chat: true,
    strategy: STRATEGY,
    maxTokens: tokens,
  });
  await code.finished(`[data-count="${run.tokens}"]`);
  const seconds = (performance.now() - start) / 1000;
  const cores = Object.entries(processorTimes(code)).map(([part, time]) => [
    part,
    (time - before[part]) / 1000 / seconds,
  ]);
  assert.match(await code.editorText(), /lighthouse/);
  return { tokens: run.tokens, speed: run.tokensPerSecond, seconds, cores: Object.fromEntries(cores) };
}

export async function run() {
  const code = await startDrivenEditor();
  try {
    // The window loads the panel, and the parts of VS Code that a document needs.
    await inEditor(code, PRECISIONS[0], 16);
    for (const precision of PRECISIONS) {
      const rounds = [];
      for (let round = 0; round < ROUNDS; round++) {
        const [terminal, editor] = [await onCommandLine(code, precision), await inEditor(code, precision)];
        assert.equal(editor.tokens, terminal.tokens);
        rounds.push({ terminal, editor });
      }
      const figure = (name: string, unit: string, of, bound?) =>
        report(`${precision}, ${TOKENS} tokens: ${name}`, median(rounds.map(of)), unit, bound);
      figure('text on the command line', 'tok/s', ({ terminal }) => terminal.speed);
      figure('text in VS Code', 'tok/s', ({ editor }) => editor.speed);
      figure('text, ratio of speeds', '×', ({ editor, terminal }) => editor.speed / terminal.speed, BOUND);
      figure('whole trace on the command line', 's', ({ terminal }) => terminal.seconds);
      figure('whole trace in VS Code', 's', ({ editor }) => editor.seconds);
      figure(
        'whole trace, ratio of speeds',
        '×',
        ({ editor, terminal }) => terminal.seconds / editor.seconds,
        BOUND,
      );
      for (const part of Object.keys(rounds[0].editor.cores))
        figure(`load of the ${part}`, 'cores', ({ editor }) => editor.cores[part]);
    }
  } finally {
    await code.close();
  }
}
