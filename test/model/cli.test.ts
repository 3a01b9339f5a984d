// Runs dist/cli.js, which `npm test` builds first.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { parseGrid } from '../../src/formats/calibration';
import { parseTrace } from '../../src/formats/trace-file';
import { textOf, tokensOf } from '../../src/trace/runs';
import { GPT2, missingModel, skipBecause } from '../support/needs';
import { scratchFile, scratchFolder } from '../support/scratch';

const SUMS = ['--model', 'builtin:sums'];
const SUM = ['generate', ...SUMS, '--chat', '--prompt', '70+15+49='];
const TRACE = 'test/fixtures/formats/v1.trace.json';

async function cli(args, { input = '', env = {}, onOutput = (child): unknown => child } = {}) {
  const environment = { ...process.env, FORCE_COLOR: undefined, NO_COLOR: undefined, ...env };
  const child = spawn(process.execPath, ['dist/cli.js', ...args], { env: environment });
  const said = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (said[name] += text));
  child.stdout.once('data', () => onOutput(child));
  child.stdin.end(input);
  const [code] = await once(child, 'close');
  return { code, ...said };
}

async function output(args, options?) {
  const { code, stdout, stderr } = await cli(args, options);
  assert.equal(code, 0, stderr);
  return stdout;
}

const traced = async (args, options?) => parseTrace(await output([...args, '--json'], options));
const idsOf = (tokens) => tokens.map(({ id }) => id);

describe('decode-lens', { concurrency: 2 }, () => {
  test("with no flags, generate writes Transformers' 64 greedy tokens of gpt2, and analyze has its entropies", async (t) => {
    if (skipBecause(t, await missingModel(GPT2))) return;
    const { greedy, texts } = JSON.parse(readFileSync('test/fixtures/lens/gpt2.json', 'utf8'));
    const { version, model, runs } = await traced(['generate', '--prompt', greedy[0].prompt]);
    assert.deepEqual(
      [model.id, model.precision, runs[0].strategy, runs[0].seed],
      [GPT2, 'fp32', 'greedy', 0],
    );
    assert.deepEqual(idsOf(runs[0].tokens.filter(({ origin }) => origin === 'generated')), greedy[0].ids);
    assert.deepEqual([version, 'stop' in runs[0]], [1, false]);

    const [{ tokens, strategy }] = (await traced(['analyze', '-'], { input: texts[0].text })).runs;
    assert.deepEqual([idsOf(tokens), strategy], [texts[0].ids, null]);
    texts[0].entropy.forEach((row, at) => {
      row.forEach((entropy, layer) =>
        assert.ok(Math.abs(tokens[at + 1].layers.entropy[layer] - entropy) < 2e-3),
      );
    });
  });

  test('generate, redecode, show and compare work on one file', async () => {
    const path = join(scratchFolder(), 'sum.trace.json');
    const printed = await output([...SUM, '--strategy', 'top-p:0.9', '--seed', '7', '-o', path]);
    const [root] = parseTrace(readFileSync(path, 'utf8')).runs;
    assert.ok(printed.startsWith(`${textOf(root.tokens)}\n`));
    assert.match(printed, /builtin:sums \(demo model\) · fp32/);

    await output([
      'redecode',
      path,
      '--span',
      '19:23',
      '--strategy',
      'top-p:0.9',
      '--strategy',
      'beam:2',
      '-o',
      path,
    ]);
    const args = [
      '--run',
      'r3',
      '--span',
      '20:21',
      '--strategy',
      'greedy',
      '--mode',
      'continue',
      '--force',
      '0',
    ];
    const trace = await traced(['redecode', path, ...args, '--max-tokens', '3']);
    const [first, same, , last] = trace.runs;
    assert.deepEqual(
      [first, same.seed, same.mode, idsOf(tokensOf(trace, same))],
      [root, 7, 'replace', idsOf(root.tokens)],
    );
    assert.deepEqual(
      [last.id, last.parent, last.start, last.tokens.length, last.tokens[0].text],
      ['r4', 'r3', 20, 3, '0'],
    );

    assert.match(
      await output(['show', path, '--run', 'r3']),
      /^19 .* generated [^]*r3 · beam:2 · seed 7 · 4 tokens at 19:23/m,
    );
    const compared = JSON.parse(await output(['compare', path, '--json']));
    assert.deepEqual(
      compared.map(({ run }) => run),
      ['r1', 'r2', 'r3'],
    );
    await output(['compare', path, '-o', `${path}.html`]);
    assert.match(readFileSync(`${path}.html`, 'utf8'), /^<!doctype html>/i);
  });

  test('--stop ends a run, and branches keep, change or drop its stop strings', async () => {
    const path = join(scratchFolder(), 'sum.trace.json');
    const printed = await output([...SUM, '--stop', 'none', '--stop', '19\\n', '-o', path]);
    assert.match(printed, /ended at the stop string 19↵ [^]*Stop strings +none · 19↵\n/);
    const { version, runs } = parseTrace(readFileSync(path, 'utf8'));
    const written = ({ tokens }) => textOf(tokens.filter(({ origin }) => origin === 'generated'));
    const outcome = (run) => [written(run), run.stop, run.finish, run.stopString];
    const ended = ['<think>\n49+70=119\n', ['none', '19\n'], 'stop-string', '19\n'];
    assert.deepEqual([version, outcome(runs[0])], [2, ended]);

    const start = runs[0].tokens.findIndex(({ origin }) => origin === 'generated');
    const branch = (...args) =>
      traced(['redecode', path, '--span', `${start}:${start + 8}`, '--strategy', 'greedy', ...args]);
    const [kept, dropped, changed, reread] = [
      await branch('--mode', 'continue'),
      await branch('--mode', 'continue', '--no-stop'),
      await branch('--stop', '+'),
      await traced(['reread', path, ...SUMS]),
    ].map(({ runs }) => runs[1]);
    assert.deepEqual([outcome(kept), outcome(reread)], [ended, ended]);
    assert.deepEqual([dropped.stop, dropped.finish], [undefined, 'eos']);
    assert.deepEqual([textOf(changed.tokens), changed.stop], ['<think>\n49+119\n', ['+']]);
    assert.match(changed.notes[0], /stop string cut the span short, after 5 of its 8 tokens/);
  });

  test('a text in UTF-16, Windows-1252 or with a BOM is analysed as its UTF-8 form', async () => {
    const text = 'naïve café\r\n1+1=2';
    for (const bytes of [
      `\ufeff${text}`,
      Buffer.from(`\ufeff${text}`, 'utf16le'),
      Buffer.from(text, 'latin1'),
    ]) {
      assert.equal(
        textOf((await traced(['analyze', scratchFile('a.txt', bytes), ...SUMS])).runs[0].tokens),
        text,
      );
    }
  });

  test('an escape byte in the text stays text, even in colour', async () => {
    const printed = await output(['analyze', '-', ...SUMS], {
      input: 'a\x1b]0;title\x07b',
      env: { FORCE_COLOR: '1' },
    });
    assert.ok(printed.includes('\x1b[') && printed.includes('␛'));
    assert.ok(!printed.includes('\x1b]') && !printed.includes('\x07'));
  });

  test('strategies lists the catalogue, and a custom stage only with --stage', async () => {
    const stage = scratchFile(
      'a.stage.ts',
      "console.log('hello'); export default { name: 'mine', apply() {} };",
    );
    const names = JSON.parse(await output(['strategies', '--json', '--stage', stage])).map(
      ({ name }) => name,
    );
    assert.ok(names.includes('guard') && names.at(-1) === 'mine');
    assert.match(await output(['strategies', 'top-k']), /k=50/);

    const input = await output([...SUM, '--stage', stage, '--strategy', 'mine', '--json']);
    const { code, stderr } = await cli(['redecode', '-', '--span', '20:22', '--strategy', 'mine'], { input });
    assert.deepEqual(
      [code, /no strategy stage "mine"/.test(stderr), stderr.includes('hello')],
      [2, true, false],
    );
  });

  test('a stage that fails exits with 2, and the tokens before it are printed', async () => {
    const stage = scratchFile(
      'a.stage.ts',
      "export default { name: 'mine', apply: (s) => { s.generated.length > 1 && s.nothing(); } };",
    );
    const { code, stdout, stderr } = await cli([...SUM, '--stage', stage, '--strategy', 'mine', '--json']);
    const [{ finish, tokens }] = parseTrace(stdout).runs;
    assert.deepEqual(
      [code, finish, tokens.filter(({ origin }) => origin === 'generated').length],
      [2, 'error', 2],
    );
    assert.match(stderr, /^decode-lens: .*a.stage.ts, line 1: .*\n$/);
  });

  test('calibrate writes a grid that generate takes', async () => {
    const grid = join(scratchFolder(), 'sums.calibration.json');
    const data = scratchFile('a.csv', `Sums\r\nQuestion;Answer\r\n${'12+3=;15\r\n40+41=;81\r\n'.repeat(2)}`);
    await output(['calibrate', data, ...SUMS, '--prompt', 'question', '--text', 'answer', '-o', grid]);
    assert.equal(
      parseGrid(readFileSync(grid, 'utf8')).bins.reduce((sum, { steps }) => sum + steps, 0),
      8,
    );
    await output([...SUM, '--grid', grid, '--strategy', 'calibrated-top-k']);

    const printed = await output([
      'calibrate',
      data,
      ...SUMS,
      '--text',
      'answer',
      '--temperature',
      '0.7',
      '-o',
      grid,
    ]);
    const [, suggested] = /--strategy\s+(\S+)/.exec(printed);
    await output([...SUM, '--grid', grid, '--strategy', suggested]);
  });

  for (const [event, onOutput, code, finish] of [
    ['Ctrl-C', (child) => child.kill('SIGINT'), 130, 'stopped'],
    ['a reader that leaves', (child) => child.stdout.destroy(), 0, 'length'],
  ] as const) {
    test(`after ${event}, the trace is still saved`, async () => {
      const path = join(scratchFolder(), 'a.trace.json');
      const tiny = [
        '--model',
        'test/fixtures/families/gpt2',
        '--strategy',
        'bias:<|endoftext|>,ban=true',
        '--max-tokens',
        '500',
      ];
      const result = await cli(['generate', '--prompt', 'Hello', ...tiny, '-o', path], { onOutput });
      assert.equal(result.code, code, result.stderr);
      assert.equal(parseTrace(readFileSync(path, 'utf8')).runs[0].finish, finish);
    });
  }

  if (existsSync('/dev/full')) {
    test('on a full disk, the result is still printed', async () => {
      const { code, stdout, stderr } = await cli([...SUM, '--json', '-o', '/dev/full']);
      assert.deepEqual([code, parseTrace(stdout).runs.length, /disk is full/.test(stderr)], [2, 1, true]);
    });
  }

  for (const [args, message] of [
    [[], /Name a command/],
    [['genrate'], /unknown command.*generate/],
    [['generate'], /as a file or with --prompt/],
    [[...SUM, '--colour'], /unknown option '--colour'/],
    [[...SUM, '--max-tokens', '1.5'], /whole number/],
    [[...SUM, '--stop', ''], /stop string is empty/],
    [[...SUM, '--device', 'tpu'], /Allowed choices are auto/],
    [[...SUM, '--strategy', 'top-p:7'], /must be a number from 0 to 1/],
    [[...SUM, '--strategy', 'calibrated-top-k'], /grid/],
    [[...SUM, '--grid', TRACE], /not a Decode Lens calibration grid/],
    [[...SUM, '-o', 'no/such/folder/a.json'], /folder does not exist/],
    [['generate', '--prompt', 'a', '--model', './no\x1bwhere'], /no folder/],
    [['analyze', 'no\nsuch.txt'], /no such file/],
    [['analyze', '-', ...SUMS], /text is empty/],
    [['redecode', TRACE, '--span', '3-4', '--strategy', 'greedy'], /as A:B/],
    [['redecode', TRACE, '--span', '3:400', '--strategy', 'greedy'], /runs past the text/],
    [['redecode', TRACE, '--span', '3:4', '--strategy', 'greedy', '--run', 'r9'], /no run "r9"/],
    [
      ['redecode', 'package.json', '--span', '3:4', '--strategy', 'greedy'],
      /package.json: .*not a Decode Lens trace/,
    ],
    [['calibrate', 'media/models/sums/questions.jsonl'], /no column "text".*"question", "answer"/],
  ] as const) {
    test(`bad input exits with 2 and one line: ${message.source}`, async () => {
      const { code, stdout, stderr } = await cli([...args, '--json']);
      assert.deepEqual([code, stdout], [2, '']);
      assert.match(stderr, /^decode-lens: \P{Cc}+\n$/u);
      assert.match(stderr, message);
    });
  }
});
