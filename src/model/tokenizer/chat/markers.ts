// The marks by which a text that a chat template wrote is known.
import type { Message } from '../../../formats/messages';
import type { Conventions } from './conventions';
import { ANSWER, probeOf, QUESTION, REASONED, runProbe } from './probes';
import type { Renderer } from './rendering';

/** Marks that some vocabularies spell with several tokens: [INST], <<SYS>> and <|user|>. */
const SPELLED_OUT = /\[\/?[A-Z][A-Z_]{2,}\]|<<\/?[A-Z]+>>|<\|[\w/]+\|>/g;

/** `specialsIn` gives the special tokens of a text. */
export function findMarkers(
  render: Renderer,
  { forms, thinkingSwitch }: Conventions,
  specialsIn: (text: string) => string[],
): string[] {
  const conversations: Message[][] = [
    [QUESTION, ANSWER, QUESTION],
    [QUESTION, REASONED],
    probeOf('system', 'Rules')[0],
    probeOf('tool', 'Result')[0],
  ];
  const modes = thinkingSwitch ? [true, false].map((isOn) => ({ [thinkingSwitch]: isOn })) : [{}];
  const texts = conversations.flatMap((messages) =>
    modes.map((mode) => {
      const variables = { ...mode, add_generation_prompt: messages.at(-1)!.role !== 'assistant' };
      return runProbe(render, messages, { forms, variables }).text;
    }),
  );
  return [...new Set(texts.flatMap((text) => [...specialsIn(text), ...(text.match(SPELLED_OUT) ?? [])]))];
}
