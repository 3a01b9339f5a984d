import assert from 'node:assert/strict';
import { test } from 'node:test';
import { editableTurn, withFollowUp, withTurn } from '../../../src/panel/turn-edits';
import { versionsOf } from '../../../src/panel/versions';
import { findRun } from '../../../src/trace/runs';
import { branchedChat } from '../../support/chat-branches';
import { runOf, words } from '../../support/traces';

const versions = (trace, id) =>
  versionsOf(trace, findRun(trace, id)).map(({ runs, index }) => `${index} of ${runs}`);

test("a turn's versions are the branches with the same turns before it, each at its latest run", () => {
  const trace = branchedChat();
  assert.deepEqual(versions(trace, 'r2'), ['0 of r3,r4', '0 of r3', '0 of r3', '0 of r2,r3']);
  assert.deepEqual(versions(trace, 'r4'), ['1 of r3,r4', '0 of r4']);
});

test('writing on makes no new version, and a reply written again does, even with the same text', () => {
  const trace = branchedChat();
  const reply = (text) => words(text, 'generated', { role: 'assistant', turn: 1 });
  const { conversation, start, tokens } = findRun(trace, 'r4');
  const end = start + tokens.length;
  trace.runs.push(
    runOf('r5', reply(' tree'), { parent: 'r4', start: end, mode: 'continue', span: { start: end, end } }),
  );
  assert.deepEqual(versions(trace, 'r5'), ['1 of r3,r5', '0 of r5']);
  trace.runs.push(runOf('r6', reply('A pine'), { parent: 'r4', start: end - 2, conversation }));
  assert.deepEqual(versions(trace, 'r6'), ['1 of r3,r6', '1 of r5,r6']);
});

const ROLES = ['system', 'user', 'assistant', 'user', 'assistant'];
const CHAT = {
  tools: [{ name: 'add' }],
  messages: ROLES.map((role, turn) => ({ role, content: String(turn) })),
};
const contents = ({ messages }) => messages.map(({ content }) => content).join('');
const edited = (turn, content, mode) => contents(withTurn(CHAT, turn, { role: ROLES[turn], content }, mode));

test('an edit ends the conversation where the model should write next, or keeps the rest', () => {
  assert.deepEqual(
    [0, 1, 2].map((turn) => edited(turn, 'x', 'continue')),
    ['x123', '0x', '01x'],
  );
  assert.equal(edited(1, 'x', 'replace'), '0x234');
});

test('an emptied system prompt goes, and an emptied reply is written anew', () => {
  assert.equal(withTurn(CHAT, 0, { role: 'system', content: '' }, 'replace').messages[0].role, 'user');
  assert.equal(withTurn(CHAT, 2, { role: 'assistant', content: '' }, 'continue').messages.length, 2);
});

test('a follow-up keeps the tools, and may begin the reply', () => {
  const next = withFollowUp(CHAT, 'q', 'a');
  assert.deepEqual(
    [next.tools, contents(next), next.messages.at(-1).role],
    [CHAT.tools, '01234qa', 'assistant'],
  );
});

test('a turn that calls a tool is edited as the model writes it', () => {
  const messages = [
    { role: 'assistant', content: null, tool_calls: [{ function: { name: 'add', arguments: {} } }] },
  ];
  const tokens = words('<tool_call> add</tool_call>', 'prompt', { role: 'assistant', turn: 0 });
  assert.deepEqual(editableTurn({ messages }, 0, tokens), {
    role: 'assistant',
    content: '<tool_call> add</tool_call>',
  });
});
