// The environment variables of Python's huggingface_hub, read as it reads them, those for the network, and those
// that say where other programs keep their models.
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { readJsonObject } from '../../files/json';

export function expandHome(path: string): string {
  return resolve(path.replace(/^~(?=$|[\\/])/, homedir));
}

function pathIn(variable: string): string | undefined {
  const value = process.env[variable];
  return value ? expandHome(value) : undefined;
}

function isOn(variable: string): boolean {
  return /^(1|on|yes|true)$/i.test(process.env[variable] ?? '');
}

function hubHome(): string {
  return pathIn('HF_HOME') ?? join(pathIn('XDG_CACHE_HOME') ?? join(homedir(), '.cache'), 'huggingface');
}

export function cacheFolder(): string {
  return pathIn('HF_HUB_CACHE') ?? pathIn('HUGGINGFACE_HUB_CACHE') ?? join(hubHome(), 'hub');
}

/** Stands in for the Hugging Face cache in llama.cpp. */
export function llamaCache(): string | undefined {
  return pathIn('LLAMA_CACHE');
}

/** Where llama.cpp put its downloads before it shared the Hugging Face cache. */
export function olderLlamaCache(): string {
  const systems: Record<string, string | undefined> = {
    darwin: join(homedir(), 'Library', 'Caches'),
    win32: pathIn('LOCALAPPDATA'),
  };
  return join(
    systems[process.platform] ?? pathIn('XDG_CACHE_HOME') ?? join(homedir(), '.cache'),
    'llama.cpp',
  );
}

export function ollamaFolders(): string[] {
  const chosen = pathIn('OLLAMA_MODELS');
  const homes = process.platform === 'linux' ? [homedir(), '/usr/share/ollama'] : [homedir()];
  return chosen ? [chosen] : homes.map((home) => join(home, '.ollama', 'models'));
}

/** With any folder that was chosen in LM Studio's own settings. */
export async function lmStudioFolders(): Promise<string[]> {
  const textOf = (path: string): Promise<string> => readFile(path, 'utf8').catch(() => '');
  const chosen = pathIn('LMSTUDIO_HOME') ?? (await textOf(join(homedir(), '.lmstudio-home-pointer'))).trim();
  const homes = chosen ? [chosen] : [join(homedir(), '.cache', 'lm-studio'), join(homedir(), '.lmstudio')];
  const folders = homes.map((home) => join(home, 'models'));
  for (const home of homes) {
    const moved = (await readJsonObject(join(home, 'settings.json')).catch(() => undefined))?.downloadsFolder;
    if (typeof moved === 'string' && moved) folders.push(moved);
  }
  return [...new Set(folders.map(expandHome))];
}

export function hubEndpoint(): string {
  return (process.env.HF_ENDPOINT || 'https://huggingface.co').replace(/\/+$/, '');
}

/** The variable that forbids requests, if one is on. */
export function offlineSwitch(): string | undefined {
  return ['HF_HUB_OFFLINE', 'TRANSFORMERS_OFFLINE'].find(isOn);
}

export function symlinksDisabled(): boolean {
  return isOn('HF_HUB_DISABLE_SYMLINKS');
}

/** How long a connection may stay silent. */
export function stallMilliseconds(): number {
  const seconds = Number(process.env.HF_HUB_DOWNLOAD_TIMEOUT);
  return Math.ceil(1000 * (seconds > 0 ? Math.min(seconds, 86_400) : 30));
}

/** The files of certificate authorities that Node, OpenSSL, Requests and curl are told to trust. */
export function certificateFiles(): string[] {
  const variables = ['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE', 'REQUESTS_CA_BUNDLE', 'CURL_CA_BUNDLE'];
  return variables.flatMap((variable) => pathIn(variable) ?? []);
}

export function systemCertificatesDisabled(): boolean {
  return isOn('DECODE_LENS_DISABLE_SYSTEM_CERTIFICATES');
}

/** The value of the Proxy-Authorization header. */
export function proxyAuthorization(): string | undefined {
  return process.env.DECODE_LENS_PROXY_AUTHORIZATION || undefined;
}

export function proxyCertificateUnchecked(): boolean {
  return isOn('DECODE_LENS_DISABLE_PROXY_STRICT_SSL');
}

export interface AccessToken {
  value: string;
  /** Given for this download, set in the environment, or stored by `hf auth login`. */
  source: 'given' | 'variable' | 'login';
}

export async function findToken(given: string | undefined): Promise<AccessToken | undefined> {
  const token = (text: string | undefined, source: AccessToken['source']): AccessToken | undefined =>
    text?.trim() ? { value: text.trim(), source } : undefined;
  if (given || isOn('HF_HUB_DISABLE_IMPLICIT_TOKEN')) return token(given, 'given');
  const variable = process.env.HF_TOKEN || process.env.HUGGING_FACE_HUB_TOKEN;
  if (variable) return token(variable, 'variable');
  const file = pathIn('HF_TOKEN_PATH') ?? join(hubHome(), 'token');
  return token(await readFile(file, 'utf8').catch(() => undefined), 'login');
}

/** A path in Decode Lens's own cache folder, which holds only what can be made again. */
export function inUserCache(...names: string[]): string {
  const { DECODE_LENS_CACHE, XDG_CACHE_HOME } = process.env;
  const root = DECODE_LENS_CACHE || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'decode-lens');
  return join(expandHome(root), ...names);
}
