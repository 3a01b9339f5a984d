// The route to the hub: through a proxy or directly, and with which certificates.
import { createSecureContext } from 'node:tls';
import { EnvHttpProxyAgent, type Dispatcher } from 'undici';
import { InputError } from '../../common/errors';
import { trustedCertificates } from './certificates';
import { proxyAuthorization, proxyCertificateUnchecked, stallMilliseconds } from './environment';

export const PROXY_SETTINGS = "HTTPS_PROXY or VS Code's http.proxy";

export function createDispatcher(): Dispatcher {
  const timeout = stallMilliseconds();
  const secureContext = createSecureContext({ ca: trustedCertificates() });
  try {
    return new EnvHttpProxyAgent({
      headersTimeout: timeout,
      bodyTimeout: timeout,
      connect: { secureContext },
      requestTls: { secureContext },
      proxyTls: { secureContext, ...(proxyCertificateUnchecked() && { rejectUnauthorized: false }) },
      token: proxyAuthorization(),
    });
  } catch {
    throw new InputError(
      `The proxy is not an address such as http://proxy:8080. Mend HTTP_PROXY, ${PROXY_SETTINGS}.`,
    );
  }
}
