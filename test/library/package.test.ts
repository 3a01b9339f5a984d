// The tarball as a user's program meets it: its files, its types, and what it does to the process.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { test } from 'node:test';
import ts from 'typescript';
import released from '../fixtures/released-surface.json';
import { REPOSITORY, startHub } from '../support/mock-hub';
import { LONG_RUN, outputOf, pack, projectWith, SLOW_STAGE, startProgram } from './project';

const { tarball, files } = pack();
const project = projectWith(tarball);
const require = createRequire(join(project, 'program.js'));
writeFileSync(join(project, 'slow.stage.ts'), SLOW_STAGE);

test('import and require give the same functions and the same InputError', async () => {
  const printed = await outputOf(
    project,
    `const required = require('decode-lens');
    import('decode-lens').then(async (imported) => {
      const model = await required.loadModel('builtin:sums');
      const error = await model.analyze('').catch((error) => error);
      const same = Object.keys(required).filter((name) => required[name] === imported[name]);
      console.log(JSON.stringify([same.sort(), error instanceof imported.InputError]));
    });`,
    { extension: 'cjs' },
  );
  assert.deepEqual(JSON.parse(printed), [released.library.values, true]);
});

test('what a program could reach in the released package is still there', async () => {
  const { bin, main, version } = require('decode-lens/package.json');
  assert.equal(main, './dist/extension.js');
  assert.equal(require('decode-lens/package').version, version);
  for (const name of ['trace.schema.json', 'trace.schema'])
    assert.equal(require(`decode-lens/schemas/${name}`).title, 'Decode Lens trace');
  for (const path of ['dist/cli', 'media/templates/example.stage.ts', 'media/models/sums/questions.jsonl'])
    assert.ok(readFileSync(require.resolve(`decode-lens/${path}`)).length > 0);
  const cli = `process.argv.push('--version'); require('decode-lens/${bin['decode-lens']}');`;
  assert.equal(await outputOf(project, cli, { extension: 'cjs' }), `${version}\n`);
});

test('the tarball has notices for what is bundled, and no source map or webview', () => {
  assert.deepEqual(
    files.filter((path) => /\.map$|webview|^(src|test)\//.test(path)),
    [],
  );
  const notices = readFileSync(join(project, 'node_modules/decode-lens/dist/ThirdPartyNotices.txt'), 'utf8');
  for (const name of [
    'zod',
    'undici',
    'vscode-jsonrpc',
    'commander',
    '@cortex-js/compute-engine',
    'hyparquet',
  ])
    assert.match(notices, new RegExp(`^${name} \\d`, 'm'));
});

const CONSUMER = `
  import { InputError, loadModel, readTrace, runText, runTokens, score, writeTrace } from 'decode-lens';
  import type { ${released.library.types.join(', ')} } from 'decode-lens';
  import type { CustomStage } from 'decode-lens/media/templates/decode-lens';

  export const stage: CustomStage = { name: 'mine', apply() {} };
  export async function main(signal: AbortSignal): Promise<unknown> {
    const model: Model = await loadModel('builtin:sums', { precision: 'int8', onProgress: ({ done }) => done });
    const stream = model.generate('1+1=', { strategy: 'greedy', signal, stop: ['a'] as const });
    for await (const token of stream) token.layers?.entropy[0].toFixed();
    const trace: Trace = await model.redecode(await stream.finalTrace(), { span: { start: 1, end: 2 }, strategies: [] });
    await writeTrace('a', await readTrace('a'));
    const { metrics, warnings } = await score(['a', { text: 'b', answer: 1 }], { metrics: ['length'], model });
    // @ts-expect-error
    model.generate('a', { max_tokens: 1 });
    // @ts-expect-error
    await loadModel('a', { precision: 'fp8' });
    // @ts-expect-error
    runTokens(trace)[0].logprob.toFixed();
    // @ts-expect-error
    await model.analyze('a', { signal: {} });
    return [metrics.length + 1, warnings.join(), runText(trace).trim(), new InputError('a').message];
  }`;

for (const [name, extension, settings] of [
  ['node16 ESM', 'mts', { module: 'node16' }],
  ['node16 CommonJS', 'cts', { module: 'node16' }],
  [
    'a bundler, with the DOM',
    'ts',
    { module: 'esnext', moduleResolution: 'bundler', lib: ['es2022', 'dom'] },
  ],
  ['@types/node', 'mts', { module: 'node16', types: ['node'], typeRoots: [resolve('node_modules/@types')] }],
] as const) {
  test(`the declarations type-check strictly under ${name}`, () => {
    const path = join(project, `consumer.${extension}`);
    writeFileSync(path, CONSUMER);
    const common = { strict: true, skipLibCheck: false, target: 'es2022', lib: ['es2022'], types: [] };
    const { options, errors } = ts.convertCompilerOptionsFromJson({ ...common, ...settings }, project);
    const program = ts.createProgram([path], options);
    const ours = program
      .getSourceFiles()
      .filter(({ fileName }) => /consumer\.|decode-lens\/(dist|media)/.test(fileName));
    assert.ok(ours.some(({ fileName }) => fileName.endsWith('dist/types/index.d.ts')));
    const faults = [...errors, ...ours.flatMap((file) => ts.getPreEmitDiagnostics(program, file))];
    assert.deepEqual(
      faults.map(
        ({ file, messageText }) => `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`,
      ),
      [],
    );
  });
}

test('a download, a custom stage and grading leave the process as it was, and it ends by itself', async (t) => {
  const hub = await startHub(t);
  writeFileSync(
    join(project, 'careless.stage.ts'),
    "export default { name: 'careless', apply() { console.log('hello'); Promise.reject(new Error('lost')); } };",
  );
  const { code, stdout, stderr } = await startProgram(
    project,
    `import assert from 'node:assert/strict';
    import { createRequire } from 'node:module';
    const listeners = (emitter) => emitter.eventNames().map((name) => [name, emitter.listenerCount(name)]);
    const state = () => ({
      listeners: [process.stdout, process.stderr, process].map(listeners),
      globals: Reflect.ownKeys(globalThis),
      env: { ...process.env },
      // ONNX Runtime makes the thread that loads it round this to zero.
      tiny: Number('1e-310') / 2 > 0,
    });
    const before = state();
    const { loadModel, score } = await import('decode-lens');
    const progress = [];
    const onProgress = ({ message }) => progress.push(message);
    const model = await loadModel('${REPOSITORY}', { stages: ['careless.stage.ts'], hubToken: 'secret', onProgress });
    const trace = await model.generate('Hello', { strategy: 'careless', maxTokens: 1 }).finalTrace();
    assert.equal(trace.runs[0].finish, 'length');
    assert.match(progress.join(), /Downloading/);
    const { metrics } = await score([{ text: '$\\\\sqrt{8}$', answer: '2\\\\sqrt{2}' }], { metrics: ['accuracy'] });
    assert.equal(metrics.accuracy, 1);
    model.generate('Nobody waits for this.', { strategy: 'no-such-stage' });
    assert.deepEqual(state(), before);
    assert.deepEqual(Object.keys(createRequire(import.meta.url).cache).filter((path) => /onnxruntime/.test(path)), []);`,
  ).ended;
  assert.deepEqual([code, stdout], [0, ''], stderr);
  assert.match(stderr, /^hello$/m);
  assert.equal(hub.requests[0].authorization, 'Bearer secret');
});

test(
  "Ctrl-C in the terminal is the program's to handle",
  { skip: process.platform === 'win32' },
  async () => {
    const { child, ended } = startProgram(
      project,
      `import { loadModel } from 'decode-lens';
    const model = await loadModel('builtin:sums', { stages: ['slow.stage.ts'] });
    const controller = new AbortController();
    process.once('SIGINT', () => controller.abort());
    const stream = model.generate('1+1=', { ...${JSON.stringify(LONG_RUN)}, signal: controller.signal });
    for await (const token of stream) process.stdout.write('.');
    console.log((await stream.finalTrace()).runs[0].finish);`,
      { detached: true },
    );
    await once(child.stdout, 'data');
    // A terminal signals the whole process group.
    process.kill(-child.pid, 'SIGINT');
    const { code, stdout, stderr } = await ended;
    assert.deepEqual([code, stdout.replace(/^\.+/, ''), stderr], [0, 'stopped\n', '']);
  },
);
