// A made-up chat with a follow-up, a re-decode of its reply and an edited turn.
import { allMeasured, runOf, traceOf, words } from './traces';

const template = (text) => words(text, 'prompt', { role: 'template', logprob: -50 });
const given = (text, role, turn) => words(text, 'prompt', { role, turn, logprob: -20 });
const reply = (text, turn, logprob) => words(text, 'generated', { role: 'assistant', turn, logprob });
const asked = (text, turn) => [...given(text, 'user', turn), ...template('<end> <assistant>')];
const conversation = (...texts) => ({
  messages: texts.map((content, turn) => ({ role: turn % 2 ? 'assistant' : 'user', content })),
});

export function branchedChat() {
  const branch = (id, parent, start, tokens, fields) =>
    runOf(id, allMeasured(tokens, start), { parent, start, ...fields });
  return traceOf([
    runOf('r1', allMeasured([...template('<user>'), ...asked('Name a pet', 0), ...reply('A cat', 1, -1)]), {
      conversation: conversation('Name a pet'),
    }),
    branch(
      'r2',
      'r1',
      8,
      [...template('<end> <user>'), ...asked('And another', 2), ...reply('A big dog', 3, -2)],
      {
        conversation: conversation('Name a pet', 'A cat', 'And another'),
      },
    ),
    branch('r3', 'r2', 15, reply(' small dog', 3, -3), { mode: 'continue', span: { start: 15, end: 16 } }),
    branch('r4', 'r1', 3, [...asked(' tall tree', 0), ...reply('A pine', 1, -4)], {
      conversation: conversation('Name a tall tree'),
    }),
  ]);
}
