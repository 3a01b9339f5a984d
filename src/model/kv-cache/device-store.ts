import { Graph, type Value } from '../graph/builder';
import { openSession, type Feeds, type Outputs, type Session, type SessionOptions } from '../runtime/session';
import { zerosOf, type KVBuffer, type KVStore } from './kv-store';

/**
 * The KV cache in WebGPU tensors. Each buffer has one for the slots that the last pass saw or wrote, which the next
 * pass extends, and one in which the other slots are parked. Only a graph can touch those, so swaps are noted here,
 * and carried out when a pass wants other slots than the last one left.
 */
export class DeviceKVStore implements KVStore {
  readonly isOnDevice = true;
  private readonly buffers = new Map<string, KVBuffer>();
  private readonly active: Feeds = {};
  private readonly parked: Feeds = {};
  private activeRows = 1;
  /** For each slot, its row in the active tensors, or −1 minus its row in the parked ones. */
  private order = [0];
  private mover?: Session;

  constructor(private readonly options: SessionOptions) {}

  read(graph: Graph, buffer: KVBuffer): Value {
    const { name, width, type } = buffer;
    this.buffers.set(name, buffer);
    this.active[name] ??= this.parked[`parked_${name}`] = { data: zerosOf(type, width), dims: [1, width] };
    return graph.input(name, type, ['past', width]);
  }

  write(graph: Graph, buffers: readonly KVBuffer[]): string[] {
    return buffers.map(({ name, type, added, joined }) => {
      graph.output(`next_${name}`, joined ?? graph.concat([name, added!], 0), type);
      return `next_${name}`;
    });
  }

  swap(first: number, second: number): void {
    [this.order[first], this.order[second]] = [this.order[second], this.order[first]];
  }

  truncate(size: number): void {
    this.order.length = size;
  }

  async feeds(past: number): Promise<Feeds> {
    if (past !== this.activeRows || this.order.some((row, slot) => slot < past && row !== slot))
      await this.rearrange(past);
    return this.active;
  }

  append(outputs: Outputs, rows: number): void {
    replace(this.active, outputs);
    for (let row = 0; row < rows; row++) this.order.push(this.activeRows++);
  }

  async dispose(): Promise<void> {
    for (const tensors of [this.active, this.parked]) disposeOf(tensors);
    await this.mover?.release();
  }

  private async rearrange(past: number): Promise<void> {
    const mover = (this.mover ??= await this.openMover());
    const rows = this.order.map((row) => (row < 0 ? this.activeRows - 1 - row : row));
    const feedOf = (list: number[]): Feeds[string] => ({ data: Int32Array.from(list), dims: [list.length] });
    // The zeros are parked too, so that no tensor is empty.
    const lists = { seen: feedOf(rows.slice(0, past)), rest: feedOf([0, ...rows.slice(past)]) };
    const outputs = await mover.run({ ...this.active, ...this.parked, ...lists });
    for (const tensors of [this.active, this.parked]) replace(tensors, outputs);
    this.activeRows = past;
    this.order = this.order.map((_, slot) => (slot < past ? slot : past - slot - 2));
  }

  private openMover(): Promise<Session> {
    const graph = new Graph();
    const [seen, rest] = ['seen', 'rest'].map((name) => graph.input(name, 'int32', [name]));
    const outputs = [...this.buffers.values()].flatMap(({ name, width, type }) => {
      const names = [name, `parked_${name}`];
      const parts = names.map((part, index) => graph.input(part, type, [`rows_${index}`, width]));
      const all = graph.concat(parts, 0);
      [seen, rest].forEach((rows, index) =>
        graph.output(`next_${names[index]}`, graph.op('Gather', [all, rows]), type),
      );
      return names.map((part) => `next_${part}`);
    });
    return openSession(graph, this.options, outputs);
  }
}

function disposeOf(tensors: Feeds): void {
  for (const tensor of Object.values(tensors)) if ('dispose' in tensor) tensor.dispose();
}

function replace(tensors: Feeds, outputs: Outputs): void {
  disposeOf(tensors);
  for (const name of Object.keys(tensors)) tensors[name] = outputs[`next_${name}`];
}
