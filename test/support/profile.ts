import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Every operator that ran, from the runtime's own profiles in this folder. */
export function operatorsIn(folder: string) {
  return readdirSync(folder)
    .flatMap((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')))
    .filter(({ cat, args }) => cat === 'Node' && args?.provider)
    .map(({ name, args, dur }) => ({
      name,
      type: args.op_name,
      microseconds: dur,
      onGpu: args.provider === 'WebGpuExecutionProvider',
      shapes: args.input_type_shape.flatMap(Object.values),
    }));
}
