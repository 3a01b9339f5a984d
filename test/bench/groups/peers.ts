// The same job on gpt2 in Decode Lens and in the Python libraries that have a lens, each from a cold start in a process of its own.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { loadTokenizer } from '../../../src/model/tokenizer/load';
import { GPT2 } from '../../support/needs';
import { median, milliseconds, report } from '../report';
import { choice, PROMPT, ROUNDS, textOf, timeGeneration, withEngine } from '../subject';
import { installPython, PEERS } from '../tools';

async function runPeer(command, args, task) {
  const start = performance.now();
  const env = { ...process.env, HF_HUB_OFFLINE: '1', HF_HUB_DISABLE_PROGRESS_BARS: '1' };
  const child = spawn(command, [...args, JSON.stringify(task)], {
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  let first, result;
  for await (const line of createInterface(child.stdout)) {
    if (line === 'first token') first = (performance.now() - start) / 1000;
    else if (line.startsWith('{')) result = JSON.parse(line);
  }
  assert.ok(result, `${args.join(' ')} failed`);
  return { ...result, first };
}

function runOwn(precision, task) {
  const start = performance.now();
  return withEngine(async (engine) => {
    const model = choice(precision);
    const request = { model, prompt: task.prompt, maxTokens: task.tokens };
    const { ids, speed, first } = await timeGeneration(engine, request);
    // As for the peers, the second analysis counts. Its first token differs, so none of it is in the cache.
    await engine.run('analyze', { model, text: task.text.replace(/^The/, 'One') });
    const analysis = (await milliseconds(() => engine.run('analyze', { model, text: task.text }))) / 1000;
    return { ids, speed, analysis, first: (first - start) / 1000 };
  });
}

export async function run() {
  const python = installPython();
  const checkpoint = await resolveCheckpoint(GPT2);
  const threads = Number(process.env.DECODE_LENS_THREADS);
  const task = {
    model: GPT2,
    threads,
    prompt: PROMPT,
    tokens: 128,
    text: textOf(await loadTokenizer(checkpoint), 512),
  };
  const pythonPeer = (name) => () => runPeer(python, [join(PEERS, 'python_peer.py'), name], task);
  const runners = {
    'Decode Lens fp32': () => runOwn('fp32', task),
    'Decode Lens int8': () => runOwn('int8', task),
    'Decode Lens int4': () => runOwn('int4', task),
    Transformers: pythonPeer('transformers'),
    TransformerLens: pythonPeer('transformer-lens'),
  };

  const results = Object.fromEntries(Object.keys(runners).map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, runner] of Object.entries(runners)) results[name].push(await runner());
  }
  const typical = (name, measure) => median(results[name].map((result) => result[measure]));
  for (const name of Object.keys(runners)) {
    report(`${name}: generation`, typical(name, 'speed'), 'tokens/s');
    report(`${name}: start to first token`, typical(name, 'first'), 's');
    report(`${name}: analysing 512 tokens`, typical(name, 'analysis'), 's');
  }

  const rivals = ['Transformers', 'TransformerLens'];
  for (const name of rivals)
    assert.deepEqual(results[name][0].ids, results['Decode Lens fp32'][0].ids, `${name} wrote other tokens`);
  const best = (pick, measure) => pick(...rivals.map((name) => typical(name, measure)));
  const own = (measure, precision = 'fp32') => typical(`Decode Lens ${precision}`, measure);
  report(
    'Tokens a second at fp32, against the faster Python peer',
    own('speed') / best(Math.max, 'speed'),
    '×',
    { atLeast: 2 },
  );
  report('The same at int8', own('speed', 'int8') / best(Math.max, 'speed'), '×', { atLeast: 4 });
  report('Start to first token, times sooner', best(Math.min, 'first') / own('first'), '×', { atLeast: 3 });
  report('Analysing 512 tokens, times faster', best(Math.min, 'analysis') / own('analysis'), '×', {
    atLeast: 1.5,
  });
}
