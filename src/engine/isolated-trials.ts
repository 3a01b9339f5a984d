// Each trial of a device gets an engine of its own, so that a driver that hangs or crashes takes nothing else with it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { ProgressOptions } from '../common/progress';
import { TrialEndedError, type DeviceTrials, type TrialRunner } from '../model/devices/trials';
import { EngineProcess, type EngineExit } from './process';

/** This code runs from dist/ when bundled, and from src/engine/ otherwise. */
function findEngine(): string {
  const beside = join(__dirname, 'engine.js');
  return existsSync(beside) ? beside : join(__dirname, '../../dist/engine.js');
}

export function isolatedTrials({ signal, log }: ProgressOptions, enginePath = findEngine()): TrialRunner {
  return async <Name extends keyof DeviceTrials>(
    name: Name,
    request: DeviceTrials[Name]['request'],
    limitMilliseconds: number,
  ) => {
    signal?.throwIfAborted();
    let exit: EngineExit | undefined;
    const engine = new EngineProcess({
      enginePath,
      env: { HF_HUB_OFFLINE: '1' },
      onLog: (line) => log?.(`${request.provider}: ${line}`),
      onExit: (ended) => (exit = ended),
    });
    let giveUp: (reason: unknown) => void;
    const givenUp = new Promise<never>((_, reject) => (giveUp = reject));
    const late = `It gave no answer in ${Math.round(limitMilliseconds / 1000)} s.`;
    const timer = setTimeout(() => giveUp(new TrialEndedError(late)), limitMilliseconds);
    const stop = (): void => giveUp(signal?.reason);
    const abandon = (): void => engine.abandon();
    signal?.addEventListener('abort', stop);
    process.on('exit', abandon);
    try {
      return await Promise.race([engine.run(name, request, {}), givenUp]);
    } catch (error) {
      // Ctrl-C reaches the trial's process too.
      signal?.throwIfAborted();
      throw exit ? new TrialEndedError(`It crashed (${exit.signal ?? `exit code ${exit.code}`}).`) : error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', stop);
      process.off('exit', abandon);
      abandon();
    }
  };
}
