// A file from `torch.save`: a zip archive with a pickle, and a member for each tensor's storage.
import { statSync } from 'node:fs';
import { InputError, withPlace } from '../../common/errors';
import { explainFault } from '../../files/faults';
import { Weights, type FileReader } from '../checkpoint/weights';
import { damagedPickle, unpickle, type PickleGlobal } from './pickle';
import { isZip, listZip, type ReadBytes, type ZipMember } from './zip';

const STORAGE_TYPES = {
  'torch.FloatStorage': { dtype: 'F32', width: 4 },
  'torch.HalfStorage': { dtype: 'F16', width: 2 },
  'torch.BFloat16Storage': { dtype: 'BF16', width: 2 },
};
const MAX_PICKLE_BYTES = 16e6;

class Storage {
  constructor(
    readonly path: string,
    readonly type: { dtype: string; width: number },
    readonly member: ZipMember,
  ) {}

  /** Every `step`th number from `first`. */
  floats(file: FileReader, first: number, count: number, step: number): Float32Array {
    const { dtype, width } = this.type;
    const length = (count - 1) * step + 1;
    const offset = this.member.offset + first * width;
    const all = file.floats({ path: this.path, dtype, shape: [length], offset, bytes: length * width });
    return step === 1 ? all : Float32Array.from({ length: count }, (_, index) => all[index * step]);
  }
}

/** A tensor whose numbers are still in its file. */
export class TorchTensor {
  constructor(
    private readonly storage: Storage,
    private readonly first: number,
    readonly shape: readonly number[],
    private readonly strides: readonly number[],
  ) {}

  /** Of a vector, or of a matrix row by row. */
  floats(): Float32Array {
    const { storage, first } = this;
    const [rows, columns] = [1, ...this.shape].slice(-2);
    const [down, across] = [0, ...this.strides].slice(-2);
    return withFile(storage.path, (file) => {
      if (across === 1 && down === columns) return storage.floats(file, first, rows * columns, 1);
      // It may be a small part of a large storage, so it is read in lines, along the axis that lies closer together.
      const floats = new Float32Array(rows * columns);
      if (rows === 1 || across <= down) {
        for (let row = 0; row < rows; row++)
          floats.set(storage.floats(file, first + row * down, columns, across), row * columns);
      } else {
        for (let column = 0; column < columns; column++) {
          const line = storage.floats(file, first + column * across, rows, down);
          for (let row = 0; row < rows; row++) floats[row * columns + column] = line[row];
        }
      }
      return floats;
    });
  }
}

/** What was saved, with a Map for each dict and a `TorchTensor` for each tensor. Nothing in the file is run. */
export function readTorchFile(path: string): unknown {
  return withFile(path, (file) => {
    const { size } = statSync(path);
    const read: ReadBytes = (offset, bytes) => Buffer.from(file.bytes({ path, offset, bytes }).buffer);
    return withPlace(path, () => readArchive(path, size, read));
  });
}

function readArchive(path: string, size: number, read: ReadBytes): unknown {
  const start = read(0, Math.min(size, 32));
  if (start.toString('latin1').startsWith('version https://git-lfs'))
    throw new InputError('It is only a Git LFS pointer. Fetch the file itself with git lfs pull.');
  const members = isZip(start) ? listZip(size, read) : undefined;
  const root = [...(members?.keys() ?? [])].find((name) => /^[^/]+\/data\.pkl$/.test(name))?.split('/')[0];
  if (!members || root === undefined)
    throw new InputError('It is not a file from torch.save in PyTorch 1.6 or later. Choose one that is.');
  const find = (name: string): ZipMember | undefined => members.get(`${root}/${name}`)?.();

  const order = find('byteorder');
  if (order && read(order.offset, Math.min(order.bytes, 8)).toString('latin1') !== 'little')
    throw new InputError('Its numbers are big-endian. Save it again on a little-endian machine.');
  const { offset, bytes } = find('data.pkl')!;
  if (bytes > MAX_PICKLE_BYTES) throw damagedPickle();

  const types = new Map<unknown, Storage['type']>();
  const globals = new Map<string, PickleGlobal>([
    ['collections.OrderedDict', () => new Map()],
    ['torch._utils._rebuild_tensor_v2', tensorOf],
    ['torch._utils._rebuild_parameter', ([tensor]) => tensor],
  ]);
  for (const [name, type] of Object.entries(STORAGE_TYPES)) {
    const global = (): never => {
      throw damagedPickle();
    };
    globals.set(name, global);
    types.set(global, type);
  }
  const persistent = (id: unknown): Storage => {
    const [kind, global, key] = Array.isArray(id) ? (id as unknown[]) : [];
    const member = kind === 'storage' && typeof key === 'string' && find(`data/${key}`);
    if (!member || !types.has(global)) throw damagedPickle();
    return new Storage(path, types.get(global)!, member);
  };
  return unpickle(read(offset, bytes), { globals, persistent });
}

function tensorOf([storage, first, shape, strides, , , flags]: readonly unknown[]): TorchTensor {
  const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;
  const areCounts = (values: unknown): values is number[] => Array.isArray(values) && values.every(isCount);
  if (!(storage instanceof Storage && isCount(first) && areCounts(shape) && areCounts(strides)))
    throw damagedPickle();
  const last = shape.reduce((sum, length, axis) => sum + (length - 1) * strides[axis], first);
  const fits = shape.includes(0) || (last + 1) * storage.type.width <= storage.member.bytes;
  if (shape.length !== strides.length || !fits) throw damagedPickle();
  // The only such flags are a negation and a conjugation that PyTorch has put off.
  if (flags instanceof Map && flags.size > 0)
    throw new InputError('It holds a view that negates its numbers. Clone the tensor, and save it again.');
  return new TorchTensor(storage, first, [...shape], [...strides]);
}

function withFile<Result>(path: string, work: (file: FileReader) => Result): Result {
  const file = new Weights(path, new Map());
  try {
    return work(file);
  } catch (error) {
    throw explainFault(error, 'read', path);
  } finally {
    file.close();
  }
}
