// The text of Check Devices and Set Up CUDA. It is plain, so that it can be pasted into a bug report.
import { formatBytes } from '../common/limits';
import type { CudaStatus, DeviceCheck, DeviceReport, TokenProfile } from '../formats/device-report';
import { visibleLine } from './visible';

const LABEL_WIDTH = 13;

type Fact = [label: string, text: string | false | undefined];

export function deviceReportText({ versions, system, model, devices }: DeviceReport): string {
  const { decodeLens, onnxRuntime, node, electron, editor } = versions;
  const programs = [
    `ONNX Runtime ${onnxRuntime}`,
    `Node ${node}`,
    electron && `Electron ${electron}`,
    editor,
  ];
  const header: Fact[] = [
    ['Decode Lens', [decodeLens, ...programs].filter(Boolean).join(', ')],
    ['System', system.os],
    ['Processor', `${system.processor}, ${counted(system.threads, 'thread')} in use`],
    ['Memory', `${formatBytes(system.availableBytes)} available of ${formatBytes(system.totalBytes)}`],
    ...system.nvidia.map(({ name, driver, memory }): Fact => {
      const free = memory
        ? `, ${formatBytes(memory.freeBytes)} free of ${formatBytes(memory.totalBytes)}`
        : '';
      return ['NVIDIA GPU', `${name}, driver ${driver}${free}`];
    }),
    ['Model', `${model.id} at ${model.precision}, ${counted(model.layers, 'layer')}`],
  ];
  return [header, ...devices.map(factsOf)].map(paragraph).join('\n');
}

function factsOf(check: DeviceCheck): Fact[] {
  const { device, loads, fault, gflops, seemsSoftware, agreement, tokensPerSecond, profile } = check;
  const state = agreement?.agrees === false ? 'loads, but disagrees with the CPU' : 'loads';
  return [
    [device, loads ? state : 'does not load'],
    [loads ? '  Fault' : '  Why', fault],
    [
      '  Agreement',
      agreement &&
        `${figure(agreement.gap)} nats from the CPU at ${agreement.precision}, at worst, ` +
          `in ${counted(agreement.layers, 'layer')} (limit ${agreement.tolerance})`,
    ],
    ['  Speed', tokensPerSecond !== undefined && `${figure(tokensPerSecond)} tokens/s with the lens on`],
    [
      '  Arithmetic',
      gflops !== undefined &&
        `${figure(gflops)} GFLOP/s${seemsSoftware ? ', so probably a software adapter' : ''}`,
    ],
    ['  Each token', profile && profileText(profile)],
  ];
}

function profileText({ dispatches, gpuOperators, bytesReadBack, cpuOperators }: TokenProfile): string {
  const onCpu = Object.entries(cpuOperators);
  const total = onCpu.reduce((sum, [, count]) => sum + count, 0);
  const types = onCpu.map(([type, count]) => `${count} ${type}`).join(', ');
  return [
    dispatches === null
      ? `${counted(gpuOperators, 'operator')} on the GPU (dispatches are not recorded)`
      : `${dispatches} dispatches`,
    `${formatBytes(bytesReadBack)} read back`,
    `${counted(total, 'operator')} on the CPU${types && ` (${types})`}`,
  ].join(', ');
}

function paragraph(facts: readonly Fact[]): string {
  return facts
    .map(([label, text]) => (text ? `${label.padEnd(LABEL_WIDTH)} ${visibleLine(text)}\n` : ''))
    .join('');
}

function figure(value: number): string {
  return value > 0 && value < 1e-3 ? value.toExponential(1) : String(Number(value.toPrecision(3)));
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Keeps only the last name of a path, and nothing of the user's name, a login or a hub token. */
export function withoutPersonalDetails(text: string, home: string, user: string): string {
  const literal = (part: string): string => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  const hiding = (part: string, standIn: string) => (whole: string) =>
    part.length > 1
      ? whole.replace(new RegExp(`(?<![^\\W_])${literal(part)}(?![^\\W_])`, 'gi'), standIn)
      : whole;
  const plain = hiding(
    home,
    '~',
  )(text)
    .replace(/\/\/[^\s/]+@/g, '//')
    .replace(/\bhf_\w{8,}/g, 'hf_…')
    .replace(/(?<![^\s"'(=])(~|\.{0,2}|[A-Za-z]:)[\\/]([^\s"'\\/]*[\\/])*/g, '…/');
  return hiding(user, 'USER')(plain);
}

/** What the user agrees to. */
export function cudaOfferText({ file, index, downloadBytes, diskBytes, folder, lacks }: CudaStatus): string {
  return [
    `This downloads Microsoft's ${file} (${formatBytes(downloadBytes)}) from the package index ${index}, and checks its SHA-256.`,
    `It keeps ONNX Runtime and its CUDA provider (${formatBytes(diskBytes)}) in ${folder}.`,
    "You need NVIDIA's driver and CUDA 13 too, which it does not install.",
    ...(lacks ? [lacks] : []),
  ]
    .map(visibleLine)
    .join('\n');
}

export function cudaStateText({ isSetUp, folder, lacks }: CudaStatus): string {
  if (!isSetUp) return 'The CUDA provider is removed.';
  return visibleLine(`The CUDA provider is set up in ${folder}.${lacks ? ` ${lacks}` : ''}`);
}
