// Tests that need something from outside the repository skip without it, except in CI, where they fail.
import { existsSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';

export const GPT2 = 'openai-community/gpt2';
export const DISTILGPT2 = 'distilbert/distilgpt2';
export const SMOLLM2 = 'HuggingFaceTB/SmolLM2-135M-Instruct';
export const PYTHIA = 'EleutherAI/pythia-160m';

/** Returns true if the test was skipped. */
export function skipBecause(t, reason: string | undefined): boolean {
  if (reason === undefined) return false;
  if (process.env.CI === 'true') throw new Error(`CI may skip nothing: ${reason}`);
  t.skip(reason);
  return true;
}

/** Why the model cannot be had, or undefined if it can. */
export async function missingModel(id: string): Promise<string | undefined> {
  const { HF_HOME, HF_HUB_CACHE, HF_HUB_OFFLINE, HF_ENDPOINT = 'https://huggingface.co' } = process.env;
  const cache = HF_HUB_CACHE ?? join(HF_HOME ?? join(homedir(), '.cache', 'huggingface'), 'hub');
  if (existsSync(join(cache, `models--${id.replace('/', '--')}`, 'refs', 'main'))) return undefined;
  if (HF_HUB_OFFLINE && HF_HUB_OFFLINE !== '0') return `${id} is not cached and HF_HUB_OFFLINE is set`;
  const response = await fetch(`${HF_ENDPOINT}/${id}/resolve/main/config.json`, {
    method: 'HEAD',
    signal: AbortSignal.timeout(15_000),
  }).catch(() => undefined);
  return response?.ok ? undefined : `${id} is not cached and the hub cannot be reached`;
}

/** `preferred` names builds to look for first. */
export function findChromium(...preferred: string[]): string | undefined {
  if (process.env.CHROMIUM) return process.env.CHROMIUM;
  const names = [...preferred, 'chromium', 'chromium-browser', 'google-chrome'];
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

export function missingChromium(): string | undefined {
  return findChromium() ? undefined : 'no Chromium on PATH or in $CHROMIUM';
}

/** The manifest of the software Vulkan driver that ships with Chromium. */
export function findSoftwareVulkan(): string | undefined {
  const chromium = findChromium();
  if (!chromium) return undefined;
  const folder = dirname(realpathSync(chromium));
  return [folder, join(folder, '..', 'lib', 'chromium')]
    .map((candidate) => join(candidate, 'vk_swiftshader_icd.json'))
    .find(existsSync);
}
