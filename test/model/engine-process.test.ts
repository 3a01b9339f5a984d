// Runs dist/engine.js, which `npm test` builds first.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { EngineClient } from '../../src/engine/client';
import { attempt, choose, generation, redecoding, SUMS } from '../support/jobs';
import { REPOSITORY, startHub } from '../support/mock-hub';
import { inputError, scratchFile } from '../support/scratch';

const enginePath = resolve('dist/engine.js');

function startEngine(t, options = {}) {
  const client = new EngineClient({ enginePath, ...options });
  t.after(() => client.dispose());
  return client;
}

const stageFile = (body, head = '') =>
  scratchFile('mine.stage.ts', `${head}\nexport default {\n  name: 'mine',\n  ${body}\n};`);
const withStage = (path, request = {}) =>
  generation({ strategy: 'mine+greedy', stageFiles: [path], ...request });

/** Takes 40 s unless it is ended. */
const LONG_RUN = withStage(
  stageFile(
    'apply({ logits, endTokens }) { logits[endTokens[0]] = -Infinity; for (const end = Date.now() + 100; Date.now() < end; ); }',
  ),
  { maxTokens: 400 },
);
const written = (run) => run.tokens.filter(({ origin }) => origin === 'generated');

function isRunning(pid) {
  try {
    process.kill(pid, 0);
    // In a container, nothing may ever collect an orphan that has ended.
    return !(existsSync('/proc/self') && /\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8')));
  } catch {
    return false;
  }
}

async function assertEnds(pid) {
  for (let tries = 0; tries < 200 && isRunning(pid); tries++) await sleep(50);
  assert.equal(isRunning(pid), false);
}

test('killed mid-run, the tokens so far stay and the next command works', async (t) => {
  const exits = [];
  const client = startEngine(t, { onExit: (exit) => exits.push(exit) });
  assert.equal(client.pid, undefined);
  let tokens = 0;
  const watch = ({ type }) => type === 'tokens' && ++tokens === 2 && process.kill(client.pid, 'SIGKILL');
  const { error, run } = await attempt(client, 'generate', LONG_RUN, { watch });
  assert.match(error.message, /engine was killed.*next command starts it again/);
  assert.deepEqual(
    [run.finish, written(run).length, exits],
    ['stopped', tokens, [{ code: null, signal: 'SIGKILL' }]],
  );
  assert.equal((await attempt(client, 'generate', generation())).run.finish, 'length');
});

test('killed or stopped while it fetches a model, the next load works', async (t) => {
  const hub = await startHub(t);
  const client = startEngine(t);
  const request = { model: choose(REPOSITORY) };
  hub.intercept = ({ host }) => host === 'storage' && process.kill(client.pid, 'SIGKILL');
  await assert.rejects(client.run('loadModel', request), /engine was killed/);

  const controller = new AbortController();
  hub.intercept = ({ host }) => host === 'storage' && (controller.abort(), true);
  await assert.rejects(client.run('loadModel', request, { signal: controller.signal }), {
    name: 'AbortError',
  });
  hub.intercept = (_, response) => response.writeHead(401).end();
  await assert.rejects(client.run('loadModel', request), inputError(/HTTP 401/, 'hub-token'));
  hub.intercept = () => false;
  assert.equal((await client.run('loadModel', request)).id, REPOSITORY);
});

test('Stop ends one job and leaves the others, and a job that waits can be stopped', async (t) => {
  const client = startEngine(t);
  let others;
  const watch = ({ type }, stop) => {
    if (type !== 'tokens' || others) return;
    const waiting = client.run('loadModel', { model: SUMS }, { signal: AbortSignal.timeout(200) });
    others = assert.rejects(waiting, { name: 'AbortError' }).then(() => {
      const beside = attempt(client, 'generate', generation());
      stop();
      return beside;
    });
  };
  const { error, run } = await attempt(client, 'generate', LONG_RUN, { watch });
  assert.deepEqual([error, run.finish, (await others).run.finish], [null, 'stopped', 'length']);
  await assert.rejects(client.run('listModels', null, { signal: AbortSignal.abort() }), {
    name: 'AbortError',
  });
});

test('a busy engine ends when it is disposed', async (t) => {
  const client = startEngine(t, { onExit: () => assert.fail('no crash') });
  let pid;
  const watch = ({ type }) => type === 'tokens' && ((pid ??= client.pid), client.dispose());
  assert.equal((await attempt(client, 'generate', LONG_RUN, { watch })).error.name, 'AbortError');
  await assertEnds(pid);
});

test('a busy engine ends when its parent is killed', async () => {
  const host = `
    const client = new (require('./src/engine/client').EngineClient)(${JSON.stringify({ enginePath })});
    client.run('generate', ${JSON.stringify(LONG_RUN)}, { onEvent: ({ event }) => event?.type === 'tokens' && console.log(String(client.pid)) });`;
  const parent = spawn(process.execPath, ['--import', 'tsx', '-e', host]);
  const pid = parseInt(String(await once(parent.stdout, 'data')));
  assert.ok(isRunning(pid));
  parent.kill('SIGKILL');
  await assertEnds(pid);
});

test('custom stages', async (t) => {
  const log = [];
  const client = startEngine(t, { onLog: (line) => log.push(line) });
  const { trace } = await attempt(client, 'generate', generation());
  const { pid } = client;

  await t.test('the template is listed, reshapes and records', async () => {
    const stageFiles = ['media/templates/example.stage.ts'];
    assert.equal((await client.run('stages', { stageFiles })).at(-1).name, 'my-stage');
    const { run } = await attempt(
      client,
      'generate',
      generation({ stageFiles, strategy: 'my-stage:10+greedy' }),
    );
    for (const { id, layers, decision } of written(run)) {
      assert.ok(Math.abs(decision.values.rise - (layers.entropy.at(-1) - layers.entropy.at(-2))) < 1e-4);
      assert.ok(Math.max(...decision.stages[0].probabilities) > 0 && decision.candidates.includes(id));
    }
    assert.notDeepEqual(
      written(run).map(({ id }) => id),
      written(trace.runs[0]).map(({ id }) => id),
    );
  });

  await t.test('a stage and what it imports are read anew for each job, and it may log', async () => {
    const path = stageFile(
      'apply({ logits }) { logits[ID] = 1000; }',
      "import { ID } from './id';\nconsole.log('loaded', ID);",
    );
    for (const id of [7, 8]) {
      writeFileSync(join(dirname(path), 'id.ts'), `export const ID: number = ${id};`);
      assert.equal((await attempt(client, 'generate', withStage(path))).run.tokens.at(-1).id, id);
    }
    assert.equal(log[0], 'loaded 7');
  });

  await t.test('a stage is known only to a job that names its file', () =>
    assert.rejects(
      client.run('generate', generation({ strategy: 'mine' })),
      inputError(/no strategy stage "mine"/),
    ),
  );

  await t.test('an exception fails its own branch, names its line, and leaves the others', async () => {
    const stageFiles = [
      stageFile("apply({ history }) { if (history.length > 5) throw new Error('Too far'); }"),
    ];
    const request = redecoding(trace, [4, 9], ['mine', 'greedy'], { stageFiles });
    const { error, trace: result } = await attempt(client, 'redecode', request, { base: trace });
    inputError(/^mine.stage.ts, line 4: Too far/)(error);
    const ends = result.runs.slice(1).map((run) => [run.finish, run.error, written(run).length]);
    assert.deepEqual(ends, [
      ['error', error.message, 2],
      ['length', undefined, 5],
    ]);
  });

  for (const [fault, path, message] of [
    ['an endless loop', stageFile('apply() { for (;;); }'), /ran for over 2 s/],
    [
      'an endless loop behind an await, while loading',
      stageFile('apply() {}', '(async () => { for (;;) await 0; })();'),
      /ran for over 2 s/,
    ],
    ['an async stage that throws', stageFile('async apply() { throw 1; }'), /must not be async/],
    ['endless recursion', stageFile('apply() { this.apply(); }'), /line 4: Maximum call stack/],
    ['a thrown null', stageFile('apply() { throw null; }'), /mine.stage.ts: null/],
    ['a syntax error', stageFile('apply() { 1 +* 2 }'), /mine.stage.ts, line 4: Unexpected token/],
    [
      'a missing import',
      stageFile('apply() { x(); }', "import { x } from './gone';"),
      /line 1: Cannot find module/,
    ],
    ['no export', scratchFile('a.stage.ts', 'export const a = 1;'), /does not export a stage/],
    ['a taken name', stageFile("name: 'greedy', apply() {}"), /already a stage named greedy/],
    ['a missing file', 'gone.stage.ts', /no such file/],
  ] as const) {
    await t.test(`${fault} becomes a message`, () =>
      assert.rejects(client.run('generate', withStage(path)), inputError(message)),
    );
  }

  await t.test('a promise that a stage leaves rejected does not end the engine', async () => {
    const path = stageFile("apply() { Promise.reject(new Error('lost')); }");
    assert.equal((await attempt(client, 'generate', withStage(path))).run.finish, 'length');
  });
  assert.equal(client.pid, pid);
});
