import assert from 'node:assert/strict';
import Module from 'node:module';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { aborted, InputError } from '../../../src/common/errors';
import { jobFor } from '../../../src/extension/causes/job';
import { placesInPrompt } from '../../../src/extension/editor/token-places';
import { OpenTrace, profileSchema } from '../../../src/extension/traces/open-trace';
import { deleteRuns } from '../../../src/trace/branches';
import { idOf, runOf, traceOf, words } from '../../support/traces';

const EDITS = [{ kind: 'ablate', site: '1.2' }];

/** r2 has its tokens from position 4 on, made under an edit. */
function editedTrace() {
  return traceOf([
    runOf('r1', [...words('Add two numbers.', 'prompt'), ...words(' It is five.')]),
    runOf('r2', words(' was six.'), { parent: 'r1', start: 4, edits: EDITS }),
  ]);
}

const attribute = (position: number, run = 'r1') => ({ kind: 'attribute', run, position }) as const;

/** A host whose engine does nothing until the test ends its jobs. */
async function host(t, { isLoaded = true } = {}) {
  const load = Module._load;
  const vscode = { Uri: class {} };
  t.mock.method(Module, '_load', (name, ...rest) => (name === 'vscode' ? vscode : load(name, ...rest)));
  const { explain } = await import('../../../src/extension/causes/explain');
  const open = new OpenTrace(OpenTrace.newProfile('test'), 'panel', () => {});
  open.replace(editedTrace());
  const { model } = open.trace;
  const [jobs, activities] = [[], []];
  let tail = Promise.resolve();
  const turn = {
    report: (activity) => activities.push(activity),
    stop: () => jobs.at(-1).reject(aborted()),
    run: (name, request, send) =>
      new Promise((resolve, reject) => jobs.push({ name, request, send, resolve, reject })),
  };
  const app = {
    settings: { model },
    stages: { filesFor: async () => [] },
    models: {
      ...(isLoaded && { loaded: model, loadedChoice: model }),
      ready: async () => ({ request: { model }, info: model }),
    },
    queue: {
      enqueueBeside(activity, work) {
        if (activity) activities.push(activity);
        const result = tail.then(() => work(turn));
        tail = result.catch(() => undefined);
        return result;
      },
    },
  };
  return { open, jobs, activities, ask: (question, asker) => explain(app as never, open, question, asker) };
}

test('a job has the edits under which its token was measured', () => {
  const trace = editedTrace();
  const editsOf = (question) => jobFor(trace, { run: 'r2', ...question }).request.edits;
  for (const [position, edits] of [
    [3, undefined],
    [4, EDITS],
  ] as const) {
    assert.deepEqual(editsOf({ kind: 'attribute', position }), edits);
    assert.deepEqual(editsOf({ kind: 'patch', position, against: 0, corrupt: '' }), edits);
    assert.deepEqual(editsOf({ kind: 'sources', span: { start: 3, end: position + 1 } }), edits);
  }
  assert.deepEqual(editsOf({ kind: 'forks' }), EDITS);
});

test('patching takes the text before the token as the clean prompt', () => {
  const { request } = jobFor(editedTrace(), {
    kind: 'patch',
    run: 'r2',
    position: 5,
    against: 0,
    corrupt: 'x',
  });
  assert.equal(request.clean.tokens.map(({ text }) => text).join(''), 'Add two numbers. It was');
  assert.equal(request.target, idOf(' six.'));
});

test("the panel's own question loads no model, and leaves no answer", async (t) => {
  const { open, jobs, ask } = await host(t, { isLoaded: false });
  assert.equal(await ask(attribute(3), 'panel'), undefined);
  assert.deepEqual([jobs, open.answers.latest], [[], {}]);
});

test("of the panel's questions only the last is answered, quietly and once", async (t) => {
  const { open, jobs, activities, ask } = await host(t);
  const asked = [3, 4, 5].map((position) => ask(attribute(position), 'panel'));
  await nextTurn();
  jobs[0].send({ type: 'progress', progress: { message: 'Reading' } });
  jobs[0].resolve({ difference: 1 });
  await Promise.all(asked);
  await ask({ ...attribute(5), head: undefined }, 'panel');
  assert.deepEqual([jobs.map(({ request }) => request.position), activities], [[5], []]);
  assert.deepEqual(open.answers.latest.attribute.result, { difference: 1 });
});

test("a person's new question stops their last, but not a program's", async (t) => {
  for (const asker of ['person', 'program']) {
    const { open, jobs, ask } = await host(t);
    const first = ask(attribute(3), asker).catch(({ name }) => name);
    await nextTurn();
    const second = ask(attribute(4), 'person');
    jobs[0].send({ type: 'progress', progress: { message: 'Reading' } });
    jobs[0].resolve({ difference: 1 });
    assert.deepEqual(await first, asker === 'person' ? 'AbortError' : { difference: 1 });
    assert.deepEqual(open.answers.latest.attribute, { question: attribute(4), status: 'running' });
    await nextTurn();
    jobs[1].resolve({ difference: 2 });
    await second;
    assert.equal(open.answers.latest.attribute.status, 'finished');
  }
});

test('resampling shows its results as they come, and keeps them after Stop', async (t) => {
  const { open, jobs, ask } = await host(t);
  const asked = ask({ kind: 'forks', run: 'r1' }, 'person');
  await nextTurn();
  const state = () => [open.answers.latest.forks.status, open.answers.latest.forks.result.points];
  jobs[0].send({ type: 'forks', forks: { complete: false, points: [1] } });
  assert.deepEqual(state(), ['running', [1]]);
  jobs[0].resolve({ complete: false, points: [1, 2] });
  await asked;
  assert.deepEqual(state(), ['stopped', [1, 2]]);
});

test('a fault becomes the answer, and a question that cannot be answered reaches no engine', async (t) => {
  const { open, jobs, ask } = await host(t);
  await assert.rejects(ask(attribute(60), 'person'), InputError);
  assert.match(open.answers.latest.attribute.error, /^Position 60 is past the end/);
  assert.deepEqual([open.answers.latest.attribute.status, jobs], ['failed', []]);
});

test('an answer goes with its run, even one that is still under way', async (t) => {
  const { open, jobs, ask } = await host(t);
  open.answers.begin({ kind: 'forks', run: 'r1' });
  const asked = ask(attribute(4, 'r2'), 'person');
  await nextTurn();
  open.edit((trace) => deleteRuns(trace, ['r2']));
  jobs[0].resolve({ difference: 1 });
  await asked;
  assert.deepEqual(Object.keys(open.answers.latest), ['forks']);
  open.replace(editedTrace());
  assert.deepEqual(open.answers.latest, {});
});

test('a stored profile keeps the view of the Causes tab', () => {
  const profile = OpenTrace.newProfile('test');
  Object.assign(profile.focus, { tab: 'causes', causes: 'words' });
  assert.deepEqual(profileSchema.parse(profile), profile);
});

test("a prompt's tokens are found in the user's turn, though the template trimmed it", () => {
  const tokens = [
    ...words('Say hello world.', 'prompt', { role: 'system' }),
    ...words(' hello world.', 'prompt', { role: 'user' }),
  ];
  assert.deepEqual(placesInPrompt('\n\nhello world.\n', tokens), [
    { position: 3, start: 2, end: 7 },
    { position: 4, start: 7, end: 14 },
  ]);
  assert.deepEqual(placesInPrompt('goodbye', tokens), []);
});
