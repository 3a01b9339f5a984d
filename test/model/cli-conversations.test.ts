// Conversations on the command line. Runs dist/cli.js, which `npm test` builds first.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { parseTrace } from '../../src/formats/trace-file';
import { textOf } from '../../src/trace/runs';
import oracle from '../fixtures/chat-log.json';
import { TINY } from '../support/jobs';
import { missingModel, skipBecause, SMOLLM2 } from '../support/needs';
import { scratchFile } from '../support/scratch';

const SUMS = ['--model', 'builtin:sums', '--device', 'cpu'];
const user = (content) => ({ role: 'user', content });
const assistant = (content) => ({ role: 'assistant', content });
const WRONG = JSON.stringify([user('70+15+49='), assistant('<think>\n70+15=31')]);

function cli(args, input = '', env = {}) {
  const environment = { ...process.env, FORCE_COLOR: undefined, NO_COLOR: undefined, ...env };
  return spawnSync(process.execPath, ['dist/cli.js', ...args], {
    input,
    env: environment,
    encoding: 'utf8',
    maxBuffer: 1e8,
  });
}

function output(...args: Parameters<typeof cli>) {
  const { status, stdout, stderr } = cli(...args);
  assert.equal(status, 0, stderr);
  return stdout;
}

const runOf = (args, input?) => parseTrace(output([...args, '--json'], input)).runs.at(-1);
const idsOf = ({ tokens }) => tokens.map(({ id }) => id);

test("SmolLM2 reads, answers and continues a log with Transformers' ids and probabilities", async (t) => {
  if (skipBecause(t, await missingModel(SMOLLM2))) return;
  const [system, ...turns] = oracle.messages;
  const conversations = turns.map(({ role, content }) => ({
    from: role === 'user' ? 'human' : 'gpt',
    value: content,
  }));
  const asParts = turns
    .slice(0, -1)
    .map(({ role, content }) => ({ role, content: [{ type: 'text', text: content }] }));
  const rows = [oracle.messages, { conversations, system: system.content }, { messages: asParts }];
  const log = scratchFile('log.jsonl', rows.map((row) => JSON.stringify(row)).join('\n'));
  const flags = ['--model', SMOLLM2, '--device', 'cpu', '--messages', log];

  const analysed = runOf(['analyze', ...flags]);
  assert.deepEqual(idsOf(analysed), oracle.analysed.ids);
  oracle.analysed.logprobs.forEach((logprob, at) =>
    assert.ok(Math.abs(analysed.tokens[at + 1].logprob - logprob) < 2e-3),
  );
  const generate = ['generate', ...flags, '--max-tokens', String(oracle.newTokens)];
  assert.deepEqual(idsOf(runOf([...generate, '--row', '2'])), oracle.continued);
  assert.deepEqual(idsOf(runOf([...generate, '--row', '3', '--system', system.content])), oracle.answered);
});

test('a reply is rewritten, listed by role, exported and read back', () => {
  const rows = ['70+15+49=', '1+2+3='].map((sum) => JSON.stringify({ messages: [user(sum)] })).join('\n');
  const { stdout: trace, stderr } = cli(
    ['generate', ...SUMS, '--messages', '-', '--thinking', '--json'],
    rows,
  );
  assert.match(stderr, /holds 2 conversations, and this is the first\. Choose another with --row/);
  assert.match(
    output(['show', '-'], trace),
    /Origin +Role +Turn[^]*prompt +template +\d[^]*prompt +user +1 [^]*generated +assistant +2 /,
  );

  const start = parseTrace(trace).runs[0].tokens.findIndex(({ origin }) => origin === 'generated');
  const span = [
    '--span',
    `${start}:${start}`,
    '--mode',
    'continue',
    '--max-tokens',
    '3',
    '--strategy',
    'greedy',
  ];
  const branched = output(['redecode', '-', ...span, '--write', '<think>\n70+49=', '--json'], trace);
  const { tokens } = parseTrace(branched).runs[1];
  assert.equal(textOf(tokens.filter(({ origin }) => origin === 'forced')), '<think>\n70+49=');

  const exported = output(['show', '-', '--run', 'r2', '--messages'], branched);
  const conversation = { messages: [user('70+15+49='), assistant(textOf(tokens))], thinking: true };
  assert.deepEqual(JSON.parse(exported), conversation);
  assert.deepEqual(runOf(['analyze', ...SUMS, '--messages', '-'], exported).conversation, conversation);
});

test("a chat's kept text is all of it, the template included", () => {
  const trace = output(['analyze', ...SUMS, '--messages', '-', '--json'], WRONG);
  const { tokens } = parseTrace(trace).runs[0];
  const at = tokens.findIndex(({ role }) => role === 'user');
  const span = ['--span', `${at}:${at + 1}`, '--write', '8', '--strategy', 'greedy'];
  assert.match(
    output(['redecode', '-', ...span], trace),
    new RegExp(`the ${tokens.length - at - 1}-token kept text`),
  );
});

test("an analysed log's figures cover the replies, and only their improbable tokens are tinted", () => {
  const analyze = ['analyze', ...SUMS, '--messages', '-'];
  const reply = runOf(analyze, WRONG).tokens.filter(({ role }) => role === 'assistant');
  const mean = reply.reduce((sum, { logprob }) => sum + logprob, 0) / reply.length;
  const printed = output(analyze, WRONG, { FORCE_COLOR: '1' }).replaceAll('\x1b', '␛');
  assert.ok(printed.includes(`cover the assistant's reply (${reply.length} tokens)`));
  assert.ok(printed.includes(`log-probability ${mean.toFixed(2)} nats`));
  const [text, legend] = printed.split('probability below');
  const tinted = [...text.matchAll(/48;5;\d+m(?:␛\[4m)?([^␛]+)/g)].map(([, token]) => token);
  const improbable = reply.filter(({ logprob, text }) => logprob <= Math.log(0.01) && text.trim());
  assert.deepEqual(
    tinted,
    improbable.map(({ text }) => text),
  );
  assert.ok(tinted.includes('3'));
  assert.match(legend, /1e-2.*1e-6/);
});

test('a log that is given as raw text is read as that, with a note', () => {
  const run = runOf(['analyze', ...SUMS, '-'], WRONG);
  assert.deepEqual([textOf(run.tokens), run.conversation], [WRONG, undefined]);
  assert.match(run.notes[0], /looks like a chat log.*raw JSON.*--messages/);
  const { notes } = runOf(['generate', '--model', TINY.id, '--max-tokens', '1', '--prompt', WRONG]);
  assert.match(notes[0], /raw JSON.*gpt-neox has no chat template/);
});

test("with --json a note also goes to standard error, and an empty --system drops the log's own", () => {
  const log = JSON.stringify([{ role: 'system', content: '1' }, user('1+2<|im_end|>')]);
  const { stdout, stderr } = cli(['analyze', ...SUMS, '--messages', '-', '--system', '', '--json'], log);
  assert.match(stderr, /reads <\|im_end\|> in turn 1 \(user\) as that special token/);
  assert.deepEqual(parseTrace(stdout).runs[0].conversation.messages, [user('1+2<|im_end|>')]);
});

test('a malformed log, a missing row and flags that conflict are refused in one line', () => {
  const log = ['--messages', '-'];
  for (const [args, input, message] of [
    [
      ['analyze', ...log],
      '[{"role": "oracle", "content": "a"}]',
      /Standard input: Turn 1 has the unknown role "oracle"/,
    ],
    [['analyze', ...log, '--row', '2'], WRONG, /There is no row 2/],
    [['analyze', 'a.txt', '--row', '1'], '', /Give the log with --messages/],
    [['analyze'], '', /Give the text as a file, or a chat log/],
    [['generate', ...log, '--prompt', ''], '', /--messages takes the place of a text/],
    [['show', 'test/fixtures/formats/v1.trace.json', '--messages'], '', /records no conversation/],
  ]) {
    const { status, stdout, stderr } = cli([...args, ...SUMS], input);
    assert.deepEqual([status, stdout, stderr.trimEnd().split('\n').length], [2, '', 1]);
    assert.match(stderr, message);
  }
});
