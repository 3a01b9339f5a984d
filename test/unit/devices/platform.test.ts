import assert from 'node:assert/strict';
import { test } from 'node:test';
import { describeMissingLibraries, parseNvidiaGpus } from '../../../src/model/devices/nvidia';
import {
  gpusForAuto,
  gpusOn,
  maybePresent,
  runtimeCause,
  runtimeRemedy,
} from '../../../src/model/devices/platform';
import { seemsSoftware } from '../../../src/model/devices/trials';
import { summariseProfile } from '../../../src/model/runtime/profile';
import { deviceReportText, withoutPersonalDetails } from '../../../src/report/devices';

const on = (platform, arch) => ({ platform, arch });

test('auto tries only the providers of this build of the runtime, and never Core ML', () => {
  assert.deepEqual(gpusForAuto(on('linux', 'x64')), ['cuda', 'webgpu']);
  assert.deepEqual(gpusForAuto(on('linux', 'arm64')), []);
  assert.deepEqual(gpusForAuto(on('darwin', 'arm64')), ['webgpu']);
  assert.deepEqual(gpusOn(on('darwin', 'arm64')), ['webgpu', 'coreml']);
});

test('on Linux a GPU is tried only where there is a sign of one', () => {
  const present = (gpu, files, env = {}, platform = 'linux') =>
    maybePresent(gpu, { platform, env }, (path) => files.includes(path));
  assert.deepEqual(
    [
      present('webgpu', []),
      present('cuda', ['/dev/dri/renderD128']),
      present('cuda', [], { VK_DRIVER_FILES: 'a' }),
    ],
    [false, false, false],
  );
  assert.deepEqual(
    [
      present('cuda', ['/dev/dxg']),
      present('webgpu', [], { VK_DRIVER_FILES: 'a' }),
      present('dml', [], {}, 'win32'),
    ],
    [true, true, true],
  );
});

test('a runtime that does not load on an older macOS asks for macOS 14', () => {
  assert.match(runtimeRemedy(on('darwin', 'arm64'), '22.6.0'), /macOS 14/);
  assert.match(runtimeRemedy(on('darwin', 'arm64'), '23.0.0'), /build of Decode Lens for darwin-arm64/);
  assert.match(runtimeRemedy(on('darwin', 'x64'), '23.0.0'), /Apple silicon/);
  assert.match(runtimeRemedy(on('linux', 'x64'), '6.1.0'), /for linux-x64/);
  assert.match(runtimeRemedy(on('win32', 'x64'), '10.0.22631'), /Visual C\+\+/);
});

test("CUDA's own reason is taken out of the runtime's message", () => {
  const message =
    `cuda_call.cc:154 onnxruntime::CudaCall(${'const char*, '.repeat(40)}) [with bool THRW = true; T = void] ` +
    'CUDA failure 35: CUDA driver version is insufficient ; GPU=-1 ; hostname=lab7 ; line=1';
  assert.equal(runtimeCause(new Error(message)), 'CUDA failure 35: CUDA driver version is insufficient');
});

test('each missing library is named, with where it comes from', () => {
  const ldd = (...names) =>
    ['\tlibm.so.6 => /lib/libm.so.6 (0x7f00)', ...names.map((name) => `\t${name} => not found`)].join('\n');
  assert.equal(describeMissingLibraries(ldd()), undefined);
  assert.match(
    describeMissingLibraries(ldd('libcuda.so.1')),
    /find libcuda\.so\.1\. Install NVIDIA's driver$/,
  );
  assert.match(
    describeMissingLibraries(ldd('libcublas.so.13', 'libcudart.so.13')),
    /find libcublas\.so\.13, libcudart\.so\.13\. Install CUDA 13/,
  );
});

test("nvidia-smi's list is read, with a GPU whose memory it does not know", () => {
  const output = 'NVIDIA GeForce RTX 4090, 580.65.06, 24564, 1024\r\nNVIDIA GB10, 580.95, [N/A], [N/A]\n';
  assert.deepEqual(parseNvidiaGpus(output), [
    {
      name: 'NVIDIA GeForce RTX 4090',
      driver: '580.65.06',
      memory: { totalBytes: 24564 * 2 ** 20, freeBytes: 2 ** 30 },
    },
    { name: 'NVIDIA GB10', driver: '580.95' },
  ]);
  assert.deepEqual(parseNvidiaGpus('No devices were found\n'), []);
});

test('an adapter counts as software only if it is slow in itself and beside the CPU', () => {
  assert.deepEqual(
    [seemsSoftware(600, 3), seemsSoftware(5, 0.3), seemsSoftware(40, 30)],
    [true, false, false],
  );
});

test('a profile is counted by dispatches, not by operators', () => {
  const node = (op_name, provider, output_size = '40') => ({
    cat: 'Node',
    args: { op_name, provider, output_size },
  });
  const operators = [
    { cat: 'Session', args: {} },
    ...['MemcpyFromHost', 'TopK', 'Reshape', 'MemcpyToHost'].map((type) =>
      node(type, 'WebGpuExecutionProvider'),
    ),
    node('Shape', 'CPUExecutionProvider'),
  ];
  const token = [...operators, ...Array(7).fill({ cat: 'Api', args: { cache_key: 'TopK' } })];
  assert.deepEqual(summariseProfile([...token, ...token], 200, 2), {
    dispatches: 7,
    gpuOperators: 2,
    bytesReadBack: 140,
    cpuOperators: { Shape: 1 },
  });
  assert.equal(summariseProfile(operators, 0, 1).dispatches, null);
});

test("a report keeps nothing of the user's name, folders, logins or tokens", () => {
  const hidden = (text, home = '/home/ada') => withoutPersonalDetails(text, home, 'ada');
  assert.equal(hidden('Cannot read /home/ada/secret/model.gguf: busy'), 'Cannot read …/model.gguf: busy');
  assert.equal(hidden('"/scratch/ada/runs/ada-7b" has no adapter'), '"…/USER-7b" has no adapter');
  assert.equal(hidden('C:\\Users\\Ada King\\models\\a.gguf', 'C:\\Users\\Ada King'), '…/a.gguf');
  assert.equal(hidden('https://bob:pw@proxy:80 hf_abcdefgh123'), 'https://proxy:80 hf_…');
  assert.equal(hidden('openai-community/gpt2 at 5 tokens/s'), 'openai-community/gpt2 at 5 tokens/s');
});

test('the text says when a device disagrees, and shows a control character as text', () => {
  const text = deviceReportText({
    versions: { decodeLens: '1', onnxRuntime: '2', node: '3' },
    system: { os: 'Linux', processor: 'A', threads: 2, totalBytes: 8e9, availableBytes: 4e9, nvidia: [] },
    model: { id: 'a\x1b[2Jb', precision: 'fp16', layers: 30 },
    devices: [
      {
        device: 'dml',
        loads: true,
        agreement: { gap: 0.4, tolerance: 0.05, agrees: false, layers: 12, precision: 'fp32' },
        profile: {
          dispatches: null,
          gpuOperators: 9,
          bytesReadBack: 2000,
          cpuOperators: { TopK: 1, Cast: 2 },
        },
      },
    ],
  });
  assert.match(text, /dml +loads, but disagrees with the CPU\n +Agreement +0\.4 nats .* fp32.* 12 layers/);
  assert.match(text, /9 operators on the GPU .*2 kB read back, 3 operators on the CPU \(1 TopK, 2 Cast\)/);
  assert.ok(!text.includes('\x1b'));
});
