// The environment variables of Python's huggingface_hub, read as it reads them.
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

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

/** The token of the environment, or the one that `hf auth login` stored. */
export async function storedToken(): Promise<string | undefined> {
  if (isOn('HF_HUB_DISABLE_IMPLICIT_TOKEN')) return undefined;
  const file = pathIn('HF_TOKEN_PATH') ?? join(hubHome(), 'token');
  const { HF_TOKEN, HUGGING_FACE_HUB_TOKEN } = process.env;
  return HF_TOKEN || HUGGING_FACE_HUB_TOKEN || (await readFile(file, 'utf8').catch(() => undefined));
}
