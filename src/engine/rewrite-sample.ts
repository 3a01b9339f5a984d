// Writes a sample again, into a trace. It has the sample's own tokens, whatever happens.
import { decode, type DecodeRequest } from '../decoding/decode';
import { lineageOf } from '../decoding/prefix';
import type { Token } from '../formats/trace';
import type { Writing } from './passes';
import type { Recording } from './recording';

/** Alone, a sequence rounds differently than in its batch. Where that turns a near tie, its token is forced. */
export async function rewriteSample(
  { strategy, lens, append }: Writing,
  request: DecodeRequest,
  ids: readonly number[],
  reply: Pick<Token, 'role' | 'turn'>,
  recording: Recording,
): Promise<void> {
  const start = request.prefix.position + 1;
  let { prefix } = request;
  let [matched, forced] = [0, 0];
  while (matched < ids.length) {
    const astray = new AbortController();
    const onToken: Writing['append'] = (token, context) => {
      if (astray.signal.aborted || token.id !== ids[matched]) return astray.abort();
      append({ ...token, ...reply }, context);
      matched++;
    };
    const signal = AbortSignal.any([astray.signal, ...(request.signal ? [request.signal] : [])]);
    const force = forced > 0 ? ids[matched] : request.force;
    const decoded = await decode(strategy, {
      ...request,
      prefix,
      maxTokens: request.maxTokens - matched,
      force,
      lens,
      signal,
      onToken,
    });
    request.signal?.throwIfAborted();
    for (const note of forced === 0 ? (decoded.notes ?? []) : []) recording.note(note);
    if (!astray.signal.aborted) {
      const { finish, values, series, stopString } = decoded;
      Object.assign(recording.outcome, { finish, values, series, stopString });
      break;
    }
    prefix = lineageOf(decoded.prefix)[start + matched - 1];
    if (matched < ids.length) forced++;
  }
  if (forced > 0) {
    recording.note(
      `Written alone, and not in its batch, the strategy chose otherwise at ${forced} of the tokens. The sample's own are shown, as forced.`,
    );
  }
}
