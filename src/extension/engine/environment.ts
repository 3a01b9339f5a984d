import { availableParallelism } from 'node:os';
import * as vscode from 'vscode';
import { LOAD_ANYWAY } from '../../engine/memory-advice';
import { networkEnvironment } from '../../engine/network-settings';
import type { Settings } from '../settings';

/** The variables that tell the engine where the hub is and how to reach it. */
export function engineEnvironment(settings: Settings): Record<string, string> {
  const endpoint = settings.get('hubEndpoint');
  return {
    ...networkEnvironment(httpSetting, process.env),
    ...(endpoint && { HF_ENDPOINT: endpoint }),
    // The window checks the memory itself before a load, where the user can choose Load Anyway.
    [LOAD_ANYWAY]: '1',
  };
}

/**
 * How many times as long as an update took the window then rests. On up to four processors the model's threads have
 * them all, and wait for one another, so whatever the window takes is lost to the whole model.
 */
export function restFactorFor(device: string | undefined): number {
  return device === 'cpu' && availableParallelism() <= 4 ? 10 : 1;
}

/** As VS Code reads it for its own requests: in a local window, a workspace's value does not count. */
function httpSetting(key: string): unknown {
  const section = vscode.workspace.getConfiguration('http');
  if (vscode.env.remoteName) return section.get(key);
  const values = section.inspect(key);
  return values?.globalValue ?? values?.defaultValue;
}
