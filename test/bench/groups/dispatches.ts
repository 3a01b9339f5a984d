// What a generated token asks of a GPU, with the lens on. The counts do not depend on the driver's speed.
import { resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { profileTokens } from '../../../src/model/runtime/profile';
import { openSource } from '../../../src/model/source';
import { findSoftwareVulkan, SMOLLM2 } from '../../support/needs';
import { report } from '../report';

/** Half of the 1,513 that this measures on the graphs of version 0.2.0. */
const MOST_DISPATCHES = 756;

export async function run() {
  const driver = findSoftwareVulkan();
  if (driver) process.env.VK_ICD_FILENAMES = driver;
  const source = await openSource(await resolveCheckpoint(SMOLLM2), 'fp32', {});
  const profile = await profileTokens(source, { provider: 'webgpu', threads: 1 }).finally(() =>
    source.close(),
  );
  const name = (figure) => `SmolLM2-135M on WebGPU, lens on: ${figure}`;
  report(name(`dispatches (${profile.dispatches})`), profile.dispatches ?? NaN, 'a token', {
    atMost: MOST_DISPATCHES,
  });
  report(name('operators on the GPU'), profile.gpuOperators, 'a token');
  report(name('read back'), profile.bytesReadBack / 1e3, 'kB a token');
  const onCpu = Object.values(profile.cpuOperators).reduce((sum, count) => sum + count, 0);
  report(name('operators on the CPU'), onCpu, 'a token');
}
