// What a chat template expects and can do, found by trying it.
import { GEMMA_CHANNEL, HARMONY } from '../../../formats/channels';
import type { Message, MessageRole } from '../../../formats/messages';
import type { InputForms } from './input';
import { ANSWER, callingMessage, copiedText, probeOf, QUESTION, REASONED, runProbe } from './probes';
import type { Renderer, Rendering } from './rendering';

export interface Conventions {
  forms: InputForms;
  /** False only if it works without a system prompt. */
  takesSystem: boolean;
  /** The variable that turns thinking on and off, if there is one. */
  thinkingSwitch?: string;
  /** Whether a reply's thinking stands in a channel, and not between <think> and </think>. */
  hasChannels: boolean;
  /** Whether a reply begins with thinking by default. */
  opensThinking: boolean;
  /** Whether it writes the reasoning of the latest turn. */
  keepsReasoning: boolean;
  wrapping: Wrapping;
}

/** What the template writes around the parts of an assistant's message. */
export interface Wrapping {
  /** Before reasoning, unless the generation prompt has it already: `<think>`. */
  beforeReasoning: string;
  /** Before the first tool call: `<tool_call>{"name": "`. */
  beforeCalls: string;
  /** The last tag or sign of the tool calls: `</tool_call>`. */
  afterCalls: string;
  /** The first tag or word after a plain answer: `<|im_end|>`. */
  endOfTurn: string;
}

/** Qwen's name for it, and that of DeepSeek and Granite. */
const THINKING_SWITCHES = ['enable_thinking', 'thinking'];
const TAG = /<[^<>]+>|\[[^[\]]+\]/.source;

export function findConventions(source: string, render: Renderer): Conventions {
  const forms = findForms(source, render);
  const probe = (messages: Message[], variables = {}): Rendering =>
    runProbe(render, messages, { forms, variables });
  const opening = (variables = {}): Rendering =>
    probe([QUESTION], { add_generation_prompt: true, ...variables });
  // A template may write the time.
  const timeless = (variables: object): string => opening(variables).text.replace(/\d/g, '');
  const thinkingSwitch = THINKING_SWITCHES.find(
    (name) => timeless({ [name]: true }) !== timeless({ [name]: false }),
  );
  const thinking = thinkingSwitch ? { [thinkingSwitch]: true } : {};
  const [answered, called] = [probe([QUESTION, ANSWER]), probe([QUESTION, callingMessage()])];
  // Gemma 4 keeps only the thinking that leads to a tool call.
  const reasoned = [REASONED, { ...callingMessage(), reasoning_content: REASONED.reasoning_content }]
    .map((reply) => probe([QUESTION, reply], thinking))
    .find((rendering) => copiedText(rendering, 1, 'reasoning') !== '');
  const isHarmony = source.includes(`${HARMONY.channel}analysis`);

  const [prompt, answer, call] = [opening(thinking), answered, called].map(textAroundReply);
  const callEnding = call.after.endsWith(answer.after)
    ? call.after.slice(0, call.after.length - answer.after.length)
    : call.after;
  return {
    forms,
    takesSystem: !opening().text || copiedText(probe(probeOf('system', 'Rules')[0]), 0, 'content') !== '',
    thinkingSwitch,
    hasChannels: isHarmony || source.includes(GEMMA_CHANNEL.open),
    opensThinking: isHarmony || opening().text.trimEnd().endsWith('<think>'),
    keepsReasoning: reasoned !== undefined,
    wrapping: {
      beforeReasoning: reasoned ? beyond(textAroundReply(reasoned).before, [prompt.before]) : '',
      beforeCalls: beyond(call.before, [prompt.before, answer.before]),
      afterCalls: new RegExp(`(?:${TAG}|\\S)$`).exec(callEnding.trimEnd())?.[0] ?? '',
      endOfTurn: new RegExp(`^(?:${TAG}|\\S+)`).exec(answer.after.trimStart())?.[0] ?? '',
    },
  };
}

function findForms(source: string, render: Renderer): InputForms {
  const forms: InputForms = {
    content: {},
    arguments: 'given',
    // A template that prints any role would print this one too, to a model that has never seen it.
    knowsDeveloper: /(['"])developer\1/.test(source),
    readsReasoning: false,
  };
  const probe = (messages: Message[], changed: Partial<InputForms> = {}): Rendering =>
    runProbe(render, messages, { forms: { ...forms, ...changed } });

  const findContentForm = (role: MessageRole): void => {
    const [messages, turn] = probeOf(
      role,
      ['First', 'Second'].map((text) => ({ type: 'text', text })),
    );
    const [takesText, takesParts] = (['text', 'parts'] as const).map((form) => {
      const rendering = probe(messages, { content: { ...forms.content, [role]: form } });
      const printsList = /['"]text['"]: ?['"]First/.test(rendering.text);
      return /first.*second/is.test(copiedText(rendering, turn, 'content')) && !printsList;
    });
    if (takesParts) forms.content[role] = takesText ? 'given' : 'parts';
  };
  (['user', 'assistant', 'system', 'developer'] as const).forEach(findContentForm);

  // No template that writes the JSON anew would keep two spaces.
  const json = '{"word":  "Value"}';
  if (!probe([QUESTION, callingMessage(json)]).text.includes(json)) forms.arguments = 'dict';
  else if (!copiedText(probe([QUESTION, callingMessage()]), 1, 'arguments')) forms.arguments = 'text';
  findContentForm('tool');

  const writesReasoning = (readsReasoning: boolean): boolean =>
    copiedText(probe([QUESTION, REASONED], { readsReasoning }), 1, 'reasoning') !== '';
  return { ...forms, readsReasoning: !writesReasoning(false) && writesReasoning(true) };
}

/** The template's own text between the question and the reply, and after the reply. */
function textAroundReply({ text, excerpts }: Rendering): { before: string; after: string } {
  const question = excerpts.findLast(({ origin }) => origin.turn === 0);
  const reply = excerpts.filter(({ origin }) => origin.turn === 1);
  return {
    before: text.slice(question?.end, reply.at(0)?.start),
    after: text.slice(reply.at(-1)?.end ?? text.length),
  };
}

/** What is left of `text` after the longest opening that it shares with one of the others. A tag is not divided. */
function beyond(text: string, others: readonly string[]): string {
  let shared = '';
  for (const part of text.match(new RegExp(`${TAG}|\\w+|.`, 'gs')) ?? []) {
    if (!others.some((other) => other.startsWith(shared + part))) break;
    shared += part;
  }
  return text.slice(shared.length).trimStart();
}
