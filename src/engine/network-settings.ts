// VS Code applies its `http.*` settings by patching Node's modules in the extension host, which does nothing
// for the engine's process. The engine gets them as environment variables.

/** The settings of the section `http`. They are whatever the user typed, whatever their schema says. */
export type HttpSettings = (key: string) => unknown;

/** VS Code never sends these to a proxy. */
const LOOPBACK = ['localhost', '127.0.0.1', '[::1]'];

/** What to lay over `inherited`, so that a download takes the route that VS Code's own requests take. */
export function networkEnvironment(
  setting: HttpSettings,
  inherited: NodeJS.ProcessEnv,
): Record<string, string> {
  return {
    ...(setting('proxySupport') !== 'off' && proxyEnvironment(setting, inherited)),
    ...(setting('systemCertificates') === false && { DECODE_LENS_DISABLE_SYSTEM_CERTIFICATES: '1' }),
  };
}

function proxyEnvironment(setting: HttpSettings, inherited: NodeJS.ProcessEnv): Record<string, string> {
  const address = textOf(setting('proxy'));
  // VS Code ignores an address with no scheme. Our SOCKS5 client always lets the proxy look up the host.
  const proxy = /^(https?|socks\w*):\/\//i.test(address) ? address.replace(/^socks5h:/i, 'socks5:') : '';
  const listed = [setting('noProxy')].flat().map(textOf).filter(Boolean);
  const others =
    listed.length > 0 ? listed : (inherited.no_proxy || inherited.NO_PROXY || '').split(/[,\s]+/);
  const noProxy = others.includes('*') ? '*' : [...others.filter(Boolean), ...LOOPBACK].join(',');
  const authorization = textOf(setting('proxyAuthorization'));
  return {
    ...(proxy && { ...inBothCases('https_proxy', proxy), ...inBothCases('http_proxy', proxy) }),
    ...((proxy || listed.length > 0) && inBothCases('no_proxy', noProxy)),
    ...(authorization && { DECODE_LENS_PROXY_AUTHORIZATION: authorization }),
    ...(setting('proxyStrictSSL') === false && { DECODE_LENS_DISABLE_PROXY_STRICT_SSL: '1' }),
  };
}

/** Either spelling may be inherited, and Windows keeps only one of the two. */
function inBothCases(variable: string, value: string): Record<string, string> {
  return { [variable]: value, [variable.toUpperCase()]: value };
}

function textOf(value: unknown): string {
  return typeof value === 'string' ? value.trim() : '';
}
