// The certificate authorities that a download trusts. Node knows only public ones, while a company that
// inspects its traffic installs its own in the operating system, where VS Code and Python look for it.
import { readFileSync } from 'node:fs';
import tls from 'node:tls';
import { certificateFiles, systemCertificatesDisabled } from './environment';

/** Where Debian and Alpine, Fedora, and openSUSE gather the system's authorities. */
const LINUX_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem',
  '/etc/ssl/ca-bundle.pem',
];

/** In PEM. Each is a string of its own, because Node skips whatever follows a damaged one in a string. */
export function trustedCertificates(): string[] {
  const system = systemCertificatesDisabled() ? [] : systemCertificates();
  return [...new Set([...tls.rootCertificates, ...certificateFiles().flatMap(readBundle), ...system])];
}

function systemCertificates(): string[] {
  // Node reads the stores of Windows and macOS from version 22.15.
  const { getCACertificates } = tls as { getCACertificates?: (store: 'system') => string[] };
  const stored = getCACertificates?.('system') ?? [];
  return process.platform === 'linux' ? [...stored, ...LINUX_BUNDLES.flatMap(readBundle)] : stored;
}

/** A file that cannot be read adds nothing, as in Node. The download may well succeed without it. */
function readBundle(path: string): string[] {
  try {
    return (
      readFileSync(path, 'latin1').match(/-----BEGIN [A-Z ]*CERTIFICATE-----[^-]+-----END [A-Z ]+-----/g) ??
      []
    );
  } catch {
    return [];
  }
}
