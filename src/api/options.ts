// The options that several of the library's calls share. Once released, a name here is never changed.
import type { Progress } from '../common/progress';
import type { LayerChoice } from '../common/settings';
import type { SweptEdit } from '../formats/edits';

declare global {
  /** Merges with the type from Node or the DOM, so that a program needs the declarations of neither. */
  interface AbortSignal {
    readonly aborted: boolean;
  }
}

/** What every call that may take long accepts. */
export interface CallOptions {
  /**
   * Stops the call. A run that has begun keeps its tokens, and ends with the finish `stopped`. Any other call
   * rejects with the signal's reason.
   */
  signal?: AbortSignal;
  /** Called as a download, a search or the measuring of a text advances. */
  onProgress?: (progress: Progress) => void;
}

/** How the model's chat template is used. */
export interface ChatTemplateOptions {
  /** Puts a text in the model's chat template, as one user turn. A conversation always takes the template. */
  chat?: boolean;
  /** The system prompt, in place of a conversation's own. It implies `chat`. Default: the template's. */
  system?: string;
  /** Turns the template's thinking mode on or off. It implies `chat`. Default: the template's. */
  thinking?: boolean;
}

/** Changes to the model's activations. */
export interface EditOptions {
  /** Ablations and steering, such as `{ kind: 'ablate', site: '9.6' }`. Only `redecode` takes several strengths. */
  edits?: readonly SweptEdit[];
}

/** How much of each token is measured. */
export interface LayerOptions {
  /**
   * `final` leaves the lens off, which on a CPU is much faster. Tokens then have the final layer's numbers alone, and
   * `Model.measure` can add the rest later. Default: `all`.
   */
  layers?: LayerChoice;
}
