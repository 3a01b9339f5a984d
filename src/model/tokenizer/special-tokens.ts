import type { Pipeline } from './pipeline';
import type { TokenizerSettings } from './settings';

/** Such as <|fim_prefix|>, DeepSeek's <｜User｜>, [INST] and <think>. */
const CONTROL = /^(<[|｜].+[|｜]>|\[\/?[A-Z_]+\]|<\/?(think|tool_call|tool_response)>)$/;
const TAG = /^(<.+>|\[.+\])$/;

/**
 * The added tokens that steer a model. Many are not marked `special`, so that decoding keeps them. Other added
 * tokens are plain text, such as runs of spaces and Gemma's HTML tags. The unknown token steers nothing.
 */
export function findSpecialIds({ added, unknownId }: Pipeline, settings: TokenizerSettings): Set<number> {
  const templates = `${settings.chatTemplate ?? ''}\n${settings.toolTemplate ?? ''}`;
  const isNamed = (content: string): boolean => Object.values(settings.specialTokens).includes(content);
  const standsForText = (id: number, content: string): boolean =>
    id === unknownId &&
    ![settings.specialTokens.eos_token, settings.specialTokens.bos_token].includes(content);
  const steering = [...added.values()].filter(
    ({ id, content, special }) =>
      !standsForText(id, content) &&
      (special ||
        isNamed(content) ||
        CONTROL.test(content) ||
        (TAG.test(content) && templates.includes(content))),
  );
  return new Set(steering.map(({ id }) => id));
}
