// How a model marks its thinking.
import type { ThinkTags } from '../../decoding/tokenizer';
import { GEMMA_CHANNEL, HARMONY } from '../../formats/channels';

type IdOf = (token: string) => number | undefined;
type Label = (id: number) => string;

export function findThinkTags(idOf: IdOf, label: Label, template = ''): ThinkTags | undefined {
  const pair = (...tags: [string, string]): ThinkTags | undefined => {
    const [open, close] = tags.map(idOf);
    return open === undefined || close === undefined ? undefined : { open, close };
  };
  return (
    pair('<think>', '</think>') ??
    pair(GEMMA_CHANNEL.open, GEMMA_CHANNEL.close) ??
    harmony(idOf, label) ??
    (template.includes('<think>') ? spelledOut(label) : undefined)
  );
}

/** One token ends every message, so only the header tells thinking from an answer. */
function harmony(idOf: IdOf, label: Label): ThinkTags | undefined {
  const [channel, body, close] = [HARMONY.channel, HARMONY.body, HARMONY.end].map(idOf);
  if (channel === undefined || body === undefined || close === undefined) return undefined;
  return {
    close,
    phaseAfter(phase, id, recent) {
      if (id === close) return phase === 'thinking' ? 'answer' : 'opening';
      if (id !== body) return phase;
      const header = recent().map(label).join('');
      if (header.endsWith(`${HARMONY.channel}analysis`)) return 'thinking';
      return header.endsWith(`${HARMONY.channel}final`) ? 'answer' : phase;
    },
  };
}

/** OLMo 3 and Granite write the tags as ordinary text, in several tokens. */
function spelledOut(label: Label): ThinkTags {
  return {
    phaseAfter(phase, id, recent) {
      const own = label(id);
      if (!own.includes('>')) return phase;
      const before = recent().map(label).join('');
      const tag = [...(before + own).matchAll(/<\/?think>/g)].at(-1);
      if (!tag || tag.index + tag[0].length <= before.length) return phase;
      return tag[0] === '<think>' ? 'thinking' : 'answer';
    },
  };
}
