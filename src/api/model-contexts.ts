import type { CallContext } from './context';
import type { CallOptions } from './options';

/** How to run a call on each loaded model. On the model, or exported from model.ts, it would be in the public types. */
export const modelContexts = new WeakMap<object, (call: string, options: CallOptions) => CallContext>();
