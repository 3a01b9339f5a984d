import type { Span } from '../formats/trace';

/** Positions among one run's own tokens. */
export interface RunSpan extends Span {
  run: string;
}

export interface TokensInView {
  selected: RunSpan[];
  visible: RunSpan[];
}

/** The tokens that the user looks at in one trace. */
export class ViewedTokens {
  private readonly followers = new Set<(current: TokensInView) => void>();

  constructor(private tokens: TokensInView = { selected: [], visible: [] }) {}

  get current(): TokensInView {
    return this.tokens;
  }

  set(tokens: TokensInView): void {
    if (JSON.stringify(tokens) === JSON.stringify(this.tokens)) return;
    this.tokens = tokens;
    for (const follower of this.followers) follower(tokens);
  }

  /** Calls back at every change, until the function that it returns is called. */
  follow(follower: (current: TokensInView) => void): () => void {
    this.followers.add(follower);
    return () => void this.followers.delete(follower);
  }
}
