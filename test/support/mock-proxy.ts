// A company's proxy on loopback, which tunnels to the mock hub and nowhere else.
import { once } from 'node:events';
import { createServer as createHttpServer, type Server } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { connect, type AddressInfo, type Socket } from 'node:net';
import type { TestContext } from 'node:test';
import type { TlsOptions } from 'node:tls';

/** A loopback address at which the mock hub does not listen, so that only the proxy leads to it. */
export const BEHIND_PROXY = '127.0.0.2';

/** With `tls` the proxy itself is reached by HTTPS. */
export async function startProxy(t: TestContext, tls?: TlsOptions) {
  const proxy = {
    address: '',
    tunnels: [] as string[],
    /** The Proxy-Authorization header that it demands. */
    login: undefined as string | undefined,
  };
  const sockets: Socket[] = [];
  const server: Server = tls ? createHttpsServer(tls) : createHttpServer();
  server.on('request', (_, response) => response.writeHead(403).end());
  server.on('connect', ({ url = '', headers }, client: Socket) => {
    sockets.push(client.on('error', () => client.destroy()));
    if (headers['proxy-authorization'] !== proxy.login) return client.end('HTTP/1.1 407 Log in\r\n\r\n');
    const [host, port] = url.split(':');
    if (![BEHIND_PROXY, '127.0.0.1', 'localhost'].includes(host))
      return client.end('HTTP/1.1 403 No\r\n\r\n');
    proxy.tunnels.push(url);
    const target = connect(Number(port), '127.0.0.1', () => {
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      client.pipe(target).pipe(client);
    });
    sockets.push(target.on('error', () => client.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
  proxy.address = `${tls ? 'https' : 'http'}://localhost:${(server.address() as AddressInfo).port}`;
  return proxy;
}
