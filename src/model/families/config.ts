// Reading config.json. A key that is left out takes the default of Transformers' class for that family.
import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { Activation } from './architecture';

export const size = z.int().positive();
export const layerCountSchema = size.max(1000);
export const positive = z.number().positive();

export function parseConfig<Schema extends z.ZodType>(schema: Schema, config: unknown): z.output<Schema> {
  const result = schema.safeParse(config);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  const where = path.length > 0 ? ` at "${path.join('.')}"` : '';
  throw new InputError(`config.json is not valid${where} (${message}). Restore the published file.`);
}

export function unimplemented(option: string, value: unknown): InputError {
  return new InputError(
    `config.json sets ${option} to ${JSON.stringify(value)}, which Decode Lens does not implement. Choose another model.`,
    'select-model',
  );
}

const ACTIVATIONS = new Map<string, Activation>([
  ['gelu', 'gelu'],
  ['gelu_new', 'gelu-tanh'],
  ['gelu_fast', 'gelu-tanh'],
  ['gelu_pytorch_tanh', 'gelu-tanh'],
  ['silu', 'silu'],
  ['swish', 'silu'],
  ['relu', 'relu'],
]);

export function activationOf(option: string, name: string): Activation {
  const activation = ACTIVATIONS.get(name);
  if (!activation) throw unimplemented(option, name);
  return activation;
}

/** Which layers are of the `special` type, the rest being full attention: as listed, or else by the rule. */
export function layersOfType(
  config: { num_hidden_layers: number; layer_types?: string[] | null },
  special: string,
  rule: (layer: number) => boolean,
): boolean[] {
  const { num_hidden_layers: length, layer_types: listed } = config;
  if (!listed) return Array.from({ length }, (_, layer) => rule(layer));
  const unknown = listed.find((type) => type !== special && type !== 'full_attention');
  if (unknown !== undefined) throw unimplemented('a layer type', unknown);
  if (listed.length !== length) {
    throw new InputError(
      `config.json has ${listed.length} layer_types for ${length} layers. Restore the published file.`,
    );
  }
  return listed.map((type) => type === special);
}
