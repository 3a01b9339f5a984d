// HTTP to the hub: redirects, the token, time-outs, retries, and what each failure means.
import { setTimeout as sleep } from 'node:timers/promises';
import { request, type Dispatcher } from 'undici';
import { InputError, messageOf } from '../../common/errors';
import type { ProgressOptions } from '../../common/progress';
import { codeOf } from '../../files/faults';
import { createDispatcher, PROXY_SETTINGS } from './dispatcher';
import { hubEndpoint, type AccessToken } from './environment';
import { printHubName, type HubName } from './name';
import { requestedWaitSeconds } from './rate-limit';

export type HubResponse = Dispatcher.ResponseData;

/** A failure that another attempt may not meet. Its message completes "Cannot get MODEL from HUB:". */
export class TransientError extends Error {
  constructor(
    message: string,
    /** The pause that the server asked for. */
    readonly waitSeconds?: number,
  ) {
    super(message);
  }
}

const ATTEMPTS = 4;
const FIRST_PAUSE_SECONDS = 0.25;
/** The hub counts requests in windows of five minutes. */
const LONGEST_PAUSE_SECONDS = 5 * 60 + 1;
const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const RENEW_TOKEN: Record<AccessToken['source'], string> = {
  given: 'Set a new token',
  variable: 'Put a new token in HF_TOKEN',
  login: 'Log in again with "hf auth login"',
};

export function headerOf(response: HubResponse, name: string): string | undefined {
  return [response.headers[name]].flat()[0];
}

/** The connections made for one model. Close it when done. */
export class HubConnection {
  private readonly endpoint = parseEndpoint();
  private readonly dispatcher = createDispatcher();
  private tokenRejected = false;
  /** Whether the hub has shown that it has the repository. */
  hasFoundRepository = false;

  constructor(
    readonly name: HubName,
    private readonly token: AccessToken | undefined,
    private readonly callbacks: ProgressOptions,
  ) {
    if (token && /[^!-~]/.test(token.value)) {
      throw new InputError('The access token has characters that no token has. Copy it again.', 'hub-token');
    }
  }

  /**
   * A successful response, whose body the caller must read. HEAD stops at a redirect that describes the
   * file, because the storage behind it has other ETags.
   */
  async send(
    method: 'GET' | 'HEAD',
    path: string,
    headers: Record<string, string> = {},
  ): Promise<HubResponse> {
    let url = new URL(`${this.endpoint.href.replace(/\/$/, '')}/${path}`);
    for (let hop = 0; hop <= MAX_REDIRECTS; hop++) {
      const isHub = url.origin === this.endpoint.origin;
      const token = isHub && !this.tokenRejected ? this.token : undefined;
      const response = await request(url, {
        method,
        dispatcher: this.dispatcher,
        signal: this.callbacks.signal,
        headers: {
          ...headers,
          'user-agent': 'decode-lens',
          'accept-encoding': 'identity',
          ...(token ? { authorization: `Bearer ${token.value}` } : {}),
        },
      }).catch(rethrowAsTransient);
      if (response.statusCode < 300) return response;

      await response.body.dump();
      // The hub refuses an expired token even for a public model, for which the user never chose to send it.
      if (response.statusCode === 401 && token && token.source !== 'given') {
        this.rejectToken(token);
        continue;
      }
      const location = REDIRECTS.includes(response.statusCode) && headerOf(response, 'location');
      if (!location || !URL.canParse(location, url.href)) throw this.failure(response, isHub);
      if (method === 'HEAD' && headerOf(response, 'x-linked-size')) return response;
      url = new URL(location, url);
    }
    throw this.unreachable('it redirects in a circle');
  }

  /** Repeats work that fails in passing. An attempt after which `advanced` is true does not count. */
  async retrying<T>(work: () => Promise<T>, advanced = (): boolean => false): Promise<T> {
    for (let failures = 1; ; failures++) {
      try {
        return await work();
      } catch (error) {
        this.callbacks.signal?.throwIfAborted();
        if (!(error instanceof TransientError)) throw error;
        if (advanced()) failures = 1;
        const seconds = error.waitSeconds ?? FIRST_PAUSE_SECONDS * 3 ** (failures - 1);
        if (seconds > LONGEST_PAUSE_SECONDS)
          throw this.unreachable(error.message, `Try again in ${Math.ceil(seconds / 60)} minutes`);
        if (failures === ATTEMPTS) throw this.unreachable(error.message);
        const message = `${this.endpoint.host}: ${error.message}. Trying again in ${seconds} s.`;
        this.callbacks.log?.(message);
        if (error.waitSeconds) this.callbacks.progress?.({ message });
        await sleep(1000 * seconds, undefined, { signal: this.callbacks.signal }).catch(() =>
          this.callbacks.signal?.throwIfAborted(),
        );
      }
    }
  }

  unreachable(
    cause: string,
    wayOut = `Check the connection and ${PROXY_SETTINGS}, or try again later`,
  ): InputError {
    const fault = `Cannot get ${printHubName(this.name)} from ${this.endpoint.host}: ${cause}`;
    return new InputError(`${fault}. ${wayOut}.`, 'hub-unreachable');
  }

  close(): Promise<void> {
    return this.dispatcher.destroy();
  }

  private rejectToken({ source }: AccessToken): void {
    if (!this.tokenRejected)
      this.callbacks.log?.(
        `${this.endpoint.host} rejects the access token, so none is sent. ${RENEW_TOKEN[source]}.`,
      );
    this.tokenRejected = true;
  }

  private failure(response: HubResponse, isHub: boolean): Error {
    const status = response.statusCode;
    if (status === 408 || status === 429 || status >= 500) {
      const cause = status === 429 ? 'too many requests' : 'the server failed';
      return new TransientError(`${cause} (HTTP ${status})`, requestedWaitSeconds(status, response.headers));
    }
    // A link into the storage expires, and the next attempt gets a new one.
    if (!isHub) return new TransientError(`its file storage answered HTTP ${status}`);

    const { repository, revision } = this.name;
    const code = headerOf(response, 'x-error-code');
    if (code === 'RevisionNotFound' || code === 'GatedRepo') this.hasFoundRepository = true;
    if (code === 'RevisionNotFound') {
      return new InputError(
        `${repository} has no revision "${revision}". Check its spelling.`,
        'select-model',
      );
    }
    if (status === 404) {
      const fault = `${printHubName(this.name)} is neither a folder nor a model on ${this.endpoint.host}`;
      return new InputError(`${fault}. Check its spelling.`, 'select-model');
    }
    if (status !== 401 && status !== 403) return this.unreachable(`it answered HTTP ${status}`);
    // A token that is valid but may not read the model gets a 403 or a 404.
    if (status === 401 && this.token) {
      const fault = `${this.endpoint.host} rejects the access token for ${repository} (HTTP 401): it has expired or is not valid`;
      return new InputError(
        `${fault}. ${RENEW_TOKEN[this.token.source]}, and check the model's name.`,
        'hub-token',
      );
    }
    const give = this.token ? 'a valid access token that may read it' : 'an access token (HF_TOKEN)';
    return new InputError(
      code === 'GatedRepo'
        ? `${repository} is gated. Accept its terms at ${this.endpoint.origin}/${repository} and give ${give}.`
        : `${repository} is private or does not exist (HTTP ${status}). Check its spelling, or give ${give}.`,
      'hub-token',
    );
  }
}

/** For failures of the network. Only their codes are passed on: a message may quote an address or a header. */
export function rethrowAsTransient(error: unknown): never {
  const code = codeOf(error) ?? 'unknown';
  const refusal = /^Proxy response \((\d+)\)/.exec(messageOf(error))?.[1];
  if (refusal === '407') {
    throw new InputError(
      `The proxy asks for a valid login (HTTP 407). Put it in ${PROXY_SETTINGS}, as http://user:password@proxy:8080.`,
      'hub-unreachable',
    );
  }
  if (refusal) throw new TransientError(`the proxy answered HTTP ${refusal}`);
  if (/TIMEOUT|TIMEDOUT/.test(code)) throw new TransientError('the connection stalled');
  if (/SOCKET|ECONNRESET|CONTENT_LENGTH/.test(code)) throw new TransientError('the connection was cut');
  if (/CERT|SIGNATURE/.test(code)) {
    throw new TransientError(`its certificate is not trusted (${code}; see NODE_EXTRA_CA_CERTS)`);
  }
  throw new TransientError(`no connection (${code})`);
}

function parseEndpoint(): URL {
  const endpoint = hubEndpoint();
  if (/^https?:\/\//.test(endpoint) && URL.canParse(endpoint)) return new URL(endpoint);
  throw new InputError(
    'HF_ENDPOINT is not an address. Set it to one that starts with https://, or unset it.',
  );
}
