import { readChannels } from '../../formats/channels';

/** What follows the reasoning. A text that is still inside <think> has no answer. */
export function replyOf(output: string): { text: string; offset: number } {
  const channels = readChannels(output);
  if (channels) {
    const { answerStart: offset } = channels;
    return offset === undefined ? { text: '', offset: 0 } : { text: narrowed(output.slice(offset)), offset };
  }
  const close = output.lastIndexOf('</think>');
  const offset = close < 0 ? 0 : close + '</think>'.length;
  const text = narrowed(output.slice(offset));
  return { text: text.includes('<think>') ? '' : text, offset };
}

/** Full-width digits and letters, as East Asian keyboards type them. Each stays one character, so places hold. */
function narrowed(text: string): string {
  return text.replace(/[０-９Ａ-Ｚａ-ｚ．－％（）\u00a0\u202f]/g, (wide) => wide.normalize('NFKC'));
}
