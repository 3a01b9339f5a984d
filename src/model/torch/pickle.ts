// Reads a Python pickle as data. Where Python would import a name and call it, we look the name up in a list.
import { InputError } from '../../common/errors';

/** What stands for a name that a pickle may import. */
export type PickleGlobal = (args: readonly unknown[]) => unknown;

export interface PickleContext {
  /** By `module.name`. Any other is refused. */
  globals: ReadonlyMap<string, PickleGlobal>;
  /** What a persistent id stands for. */
  persistent(id: unknown): unknown;
}

/** The opcodes of protocols 2 to 5 that plain data needs, by their names in Python's `pickletools`. */
const OPCODES = {
  ...{ PROTO: 0x80, FRAME: 0x95, STOP: 0x2e, MARK: 0x28, NONE: 0x4e, NEWTRUE: 0x88, NEWFALSE: 0x89 },
  ...{ BININT: 0x4a, BININT1: 0x4b, BININT2: 0x4d, LONG1: 0x8a, BINFLOAT: 0x47 },
  ...{ BINUNICODE: 0x58, SHORT_BINUNICODE: 0x8c },
  ...{ EMPTY_TUPLE: 0x29, TUPLE: 0x74, TUPLE1: 0x85, TUPLE2: 0x86, TUPLE3: 0x87 },
  ...{ EMPTY_LIST: 0x5d, APPEND: 0x61, APPENDS: 0x65, EMPTY_DICT: 0x7d, SETITEM: 0x73, SETITEMS: 0x75 },
  ...{ BINPUT: 0x71, LONG_BINPUT: 0x72, MEMOIZE: 0x94, BINGET: 0x68, LONG_BINGET: 0x6a },
  ...{ GLOBAL: 0x63, STACK_GLOBAL: 0x93, REDUCE: 0x52, BUILD: 0x62, BINPERSID: 0x51 },
};
type Opcode = keyof typeof OPCODES;
const NAMES = new Map(Object.entries(OPCODES).map(([name, code]) => [code, name as Opcode]));
const MAX_NAME_SHOWN = 80;

export function damagedPickle(): InputError {
  return new InputError('Its list of contents is damaged. Fetch it again.');
}

/** A dict becomes a Map, a list or a tuple an array, and None null. */
export function unpickle(bytes: Buffer, context: PickleContext): unknown {
  let at = 0;
  let stack: unknown[] = [];
  const belowMarks: unknown[][] = [];
  const memo = new Map<number, unknown>();

  const take = (length: number): Buffer => {
    if (length < 0 || at + length > bytes.length) throw damagedPickle();
    return bytes.subarray(at, (at += length));
  };
  const unsigned = (length: number): number => take(length).readUIntLE(0, length);
  const line = (): string =>
    take(bytes.indexOf('\n', at) + 1 - at)
      .toString('utf8')
      .trimEnd();
  const pop = (count: number): unknown[] => {
    if (stack.length < count) throw damagedPickle();
    return stack.splice(-count);
  };
  const popToMark = (): unknown[] => {
    const [items, below] = [stack, belowMarks.pop()];
    if (!below) throw damagedPickle();
    stack = below;
    return items;
  };
  const append = (items: unknown[]): void => {
    const list = stack.at(-1);
    if (!Array.isArray(list)) throw damagedPickle();
    for (const item of items) list.push(item);
  };
  const setItems = (items: unknown[]): void => {
    const dict = stack.at(-1);
    if (!(dict instanceof Map) || items.length % 2 > 0) throw damagedPickle();
    for (let index = 0; index < items.length; index += 2) dict.set(items[index], items[index + 1]);
  };
  const push = (value: unknown): void => void stack.push(value);
  const recall = (key: number): void => {
    if (!memo.has(key)) throw damagedPickle();
    push(memo.get(key));
  };
  const pushGlobal = (parts: unknown[]): void => {
    if (!parts.every((part) => typeof part === 'string')) throw damagedPickle();
    const name = parts.join('.');
    if (!context.globals.has(name)) throw notData(JSON.stringify(name.slice(0, MAX_NAME_SHOWN)));
    push(context.globals.get(name));
  };

  const steps: Record<Exclude<Opcode, 'STOP'>, () => unknown> = {
    PROTO: () => take(1),
    FRAME: () => take(8),
    MARK() {
      belowMarks.push(stack);
      stack = [];
    },
    NONE: () => push(null),
    NEWTRUE: () => push(true),
    NEWFALSE: () => push(false),
    BININT: () => push(take(4).readInt32LE()),
    BININT1: () => push(unsigned(1)),
    BININT2: () => push(unsigned(2)),
    LONG1: () => push(signed(take(unsigned(1)))),
    BINFLOAT: () => push(take(8).readDoubleBE()),
    BINUNICODE: () => push(take(unsigned(4)).toString('utf8')),
    SHORT_BINUNICODE: () => push(take(unsigned(1)).toString('utf8')),
    EMPTY_TUPLE: () => push([]),
    TUPLE: () => push(popToMark()),
    TUPLE1: () => push(pop(1)),
    TUPLE2: () => push(pop(2)),
    TUPLE3: () => push(pop(3)),
    EMPTY_LIST: () => push([]),
    APPEND: () => append(pop(1)),
    APPENDS: () => append(popToMark()),
    EMPTY_DICT: () => push(new Map()),
    SETITEM: () => setItems(pop(2)),
    SETITEMS: () => setItems(popToMark()),
    BINPUT: () => memo.set(unsigned(1), stack.at(-1)),
    LONG_BINPUT: () => memo.set(unsigned(4), stack.at(-1)),
    MEMOIZE: () => memo.set(memo.size, stack.at(-1)),
    BINGET: () => recall(unsigned(1)),
    LONG_BINGET: () => recall(unsigned(4)),
    GLOBAL: () => pushGlobal([line(), line()]),
    STACK_GLOBAL: () => pushGlobal(pop(2)),
    REDUCE() {
      const [global, args] = pop(2);
      if (typeof global !== 'function' || !Array.isArray(args)) throw damagedPickle();
      push((global as PickleGlobal)(args));
    },
    // It would set attributes, such as a state dict's `_metadata`, which nothing here reads.
    BUILD: () => pop(1),
    BINPERSID: () => push(context.persistent(pop(1)[0])),
  };

  for (;;) {
    const code = unsigned(1);
    const name = NAMES.get(code);
    if (!name) throw notData(`the pickle opcode 0x${code.toString(16)}`);
    if (name === 'STOP') return pop(1)[0];
    steps[name]();
  }
}

function signed(bytes: Buffer): number {
  const value = bytes.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
  return Number(BigInt.asIntN(8 * bytes.length, value));
}

function notData(what: string): InputError {
  return new InputError(
    `It holds ${what}, and only plain values and tensors in fp32, fp16 or bf16 are read. Save those alone.`,
  );
}
