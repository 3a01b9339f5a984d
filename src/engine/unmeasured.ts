import type { LanguageModel } from '../decoding/language-model';
import type { Prefix } from '../decoding/prefix';
import type { Span, Token } from '../formats/trace';
import { isChosen, isTemplate } from '../trace/roles';

export interface WaitingToken {
  position: number;
  token: Token;
  /** What the model read before it. A function, because a sliding window's is made when it is needed. */
  context: () => Prefix | null;
}

/** The order in which tokens that are not in view are measured. */
export const PARTS = ['reply', 'messages', 'template'] as const;

type Part = (typeof PARTS)[number];

/** The tokens of one run that wait to be measured. */
export class UnmeasuredTokens {
  private readonly parts: Record<Part, Map<number, WaitingToken>> = {
    reply: new Map(),
    messages: new Map(),
    template: new Map(),
  };
  private end = 0;

  /** Without `lens`, only the final layer is measured. `replace` gets neighbouring tokens, once they are. */
  constructor(
    readonly run: string,
    readonly model: LanguageModel,
    readonly lens: boolean,
    readonly replace: (position: number, tokens: Token[]) => void,
  ) {}

  get size(): number {
    return PARTS.reduce((size, part) => size + this.parts[part].size, 0);
  }

  add(waiting: WaitingToken): void {
    const { token, position } = waiting;
    this.parts[isChosen(token) ? 'reply' : isTemplate(token) ? 'template' : 'messages'].set(
      position,
      waiting,
    );
    this.end = Math.max(this.end, position + 1);
  }

  at(position: number): WaitingToken | undefined {
    const { reply, messages, template } = this.parts;
    return reply.get(position) ?? messages.get(position) ?? template.get(position);
  }

  *within({ start, end }: Span): Generator<WaitingToken> {
    for (let position = start; position < Math.min(end, this.end); position++) {
      const waiting = this.at(position);
      if (waiting) yield waiting;
    }
  }

  of(part: Part): Iterable<WaitingToken> {
    return this.parts[part].values();
  }

  /** Takes measured tokens by their positions. */
  settle(measured: ReadonlyMap<number, Token>): void {
    for (const position of measured.keys()) for (const part of PARTS) this.parts[part].delete(position);
    for (const start of measured.keys()) {
      if (measured.has(start - 1)) continue;
      const stretch: Token[] = [];
      while (measured.has(start + stretch.length)) stretch.push(measured.get(start + stretch.length)!);
      this.replace(start, stretch);
    }
  }
}
