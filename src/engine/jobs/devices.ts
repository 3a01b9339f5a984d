// Check Devices. No native code runs in this process, so the report is made whatever a driver does.
import { cpus, homedir, release, totalmem, type, userInfo } from 'node:os';
import { version } from '../../../package.json';
import { isAbort } from '../../common/errors';
import { DEVICES } from '../../common/settings';
import type { DeviceCheck, DeviceReport } from '../../formats/device-report';
import { resolveCheckpoint } from '../../model/checkpoint/resolve';
import { describeFault, knownObstacle } from '../../model/devices/faults';
import { referenceBlocks } from '../../model/devices/half-precision';
import { nvidiaGpus } from '../../model/devices/nvidia';
import { forgetVerdicts } from '../../model/devices/remembered';
import { RUNTIME_VERSION } from '../../model/devices/runtime-folder';
import {
  entropyGap,
  PROBE_STEPS,
  PROBE_TOLERANCE,
  PRODUCT_OPERATIONS,
  seemsSoftware,
  type ModelTrial,
  type TrialRunner,
} from '../../model/devices/trials';
import { describeModel } from '../../model/families';
import { availableMemory, weightCount } from '../../model/runtime/memory';
import { threadsFor, type Provider } from '../../model/runtime/session';
import { openSource } from '../../model/source';
import { withoutPersonalDetails } from '../../report/devices';
import { isolatedTrials } from '../isolated-trials';
import type { Job } from '../job';
import { refuseIfTooLarge } from '../memory-check';
import type { ModelRequest } from '../protocol';

/** A trial's time limit: a minute for the driver and its shaders, and more for a large model. */
const TRIAL_MS = 60_000;
const WEIGHTS_PER_MS = 1e4;

export async function checkDevicesJob(
  request: ModelRequest,
  job: Job,
  runTrial: TrialRunner = isolatedTrials(job),
): Promise<DeviceReport> {
  const { id, device: named, precision } = request.model;
  await forgetVerdicts();
  await refuseIfTooLarge({ ...request, model: { id, device: 'cpu', precision } }, job, { beside: true });
  const checkpoint = await resolveCheckpoint(
    id,
    { hubToken: request.hubToken, checkConfig: describeModel },
    job,
  );
  // Any conversion is made here, outside the time limits.
  const source = await openSource(checkpoint, precision, job);
  source.close();
  const { architecture } = source;
  const layers = architecture.blocks.length;
  const limit = TRIAL_MS + weightCount(architecture) / WEIGHTS_PER_MS;
  const threads = threadsFor(weightCount(architecture));
  const hide = (text: string): string => withoutPersonalDetails(text, homedir(), userName());

  const cpu: ModelTrial = { id, precision, blocks: layers, provider: 'cpu', threads };
  const exact: ModelTrial = { ...cpu, precision: 'fp32', blocks: referenceBlocks(architecture) };
  let reference: number[] | undefined;
  let cpuProduct: number | undefined;

  /** Fills in `check` as it goes. */
  async function measure(check: DeviceCheck, provider: Provider): Promise<void> {
    const product = await runTrial('timeProduct', { provider, threads: threadsFor(Infinity) }, TRIAL_MS);
    check.gflops = PRODUCT_OPERATIONS / product / 1e6;
    if (provider === 'cpu') cpuProduct = product;
    else if (cpuProduct !== undefined) check.seemsSoftware = seemsSoftware(product, cpuProduct);

    if (provider === 'cpu' && precision === 'fp16')
      reference = (await runTrial('probeDevice', exact, limit)).entropies;
    const { entropies, stepMilliseconds } = await runTrial('probeDevice', { ...cpu, provider }, limit);
    check.loads = true;
    check.tokensPerSecond = 1000 / stepMilliseconds;
    if (reference) {
      const [gap, tolerance] = [entropyGap(entropies, reference), PROBE_TOLERANCE[precision]];
      check.agreement = {
        gap,
        tolerance,
        agrees: gap <= tolerance,
        layers: reference.length / PROBE_STEPS,
        precision: precision === 'fp16' ? 'fp32' : precision,
      };
    }
    if (provider === 'cpu') reference ??= entropies;
    else check.profile = await runTrial('profileDevice', { ...cpu, provider }, limit);
  }

  const devices: DeviceCheck[] = [];
  for (const device of DEVICES) {
    if (device === 'auto' || (named !== 'auto' && device !== named && device !== 'cpu')) continue;
    job.progress?.({ message: `Checking ${device}` });
    const check: DeviceCheck = { device, loads: false };
    let fault = knownObstacle(device);
    try {
      if (!fault) await measure(check, device);
    } catch (error) {
      if (isAbort(error)) throw error;
      fault = await describeFault(device, error);
    }
    devices.push({ ...check, ...(fault && { fault: `${hide(fault)}.` }) });
  }
  const { node, electron } = process.versions;
  return {
    versions: { decodeLens: version, onnxRuntime: RUNTIME_VERSION, node, ...(electron && { electron }) },
    system: {
      os: `${type()} ${release()} ${process.arch}`,
      processor: cpus()[0]?.model.trim() ?? 'unknown',
      threads: threadsFor(Infinity),
      totalBytes: totalmem(),
      availableBytes: availableMemory(),
      nvidia: await nvidiaGpus(),
    },
    model: { id: hide(id), precision, layers },
    devices,
  };
}

/** A container's user may have none. */
function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return '';
  }
}
