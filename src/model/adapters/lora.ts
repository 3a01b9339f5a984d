// A PEFT LoRA folder. Its product is added at each projection's hook point, so the base model may be quantised.
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import { readJsonObject } from '../../files/json';
import { openSafetensors, readSafetensors } from '../checkpoint/safetensors';
import type { Architecture } from '../families/architecture';
import { projectionHookPoints, type GraphEdit } from '../graph/hook-points';

export const LORA_CONFIG = 'adapter_config.json';
export const LORA_WEIGHTS = 'adapter_model.safetensors';

const schema = z.looseObject({
  base_model_name_or_path: z.string().min(1),
  revision: z.string().nullish(),
  lora_alpha: z.number().default(8),
  use_rslora: z.boolean().default(false),
  alpha_pattern: z.record(z.string(), z.number()).nullish(),
});

export type LoraConfig = z.infer<typeof schema>;

/**
 * Options that change what the two matrices mean. PEFT switches its variants on with `use_…` and `…_config`, so
 * one that it adds later is refused too. Those that bring more tensors are refused by the tensors.
 */
const VARIANT = /^use_|_config$|^(layer_replication|alora_invocation_tokens|target_parameters)$/;
/** The one variant that is implemented, and the settings of training and of starts, which are judged apart. */
const HARMLESS = /^use_rslora$|^(runtime|megatron|eva|loftq|corda|astra|lora_ga)_config$/;
/** These leave the base model alone. Others, such as PiSSA, cut the first weights out of the base's. */
const SAFE_STARTS = ['true', 'false', 'gaussian', 'eva', 'orthogonal', 'mica', 'nora'];

/** The towers that read images and sound take no part in text. */
const TOWER = /\.(vision_\w+|visual|audio_tower|embed_vision|embed_audio)\./;

function refusal(folder: string, fault: string): InputError {
  return new InputError(
    `The PEFT adapter ${folder} ${fault}. Merge it into its base model and save that.`,
    'select-model',
  );
}

function isOn(value: unknown): boolean {
  return Array.isArray(value) ? value.length > 0 : Boolean(value);
}

export async function readLoraConfig(folder: string): Promise<LoraConfig> {
  const json = await readJsonObject(join(folder, LORA_CONFIG));
  if (json.peft_type !== 'LORA')
    throw refusal(folder, `is of the type ${JSON.stringify(json.peft_type)}, not LORA`);
  const option = Object.keys(json).find(
    (name) => VARIANT.test(name) && !HARMLESS.test(name) && isOn(json[name]),
  );
  if (option) throw refusal(folder, `uses ${option}, which is not implemented`);
  const start = JSON.stringify(json.init_lora_weights ?? true);
  if (!SAFE_STARTS.includes(start.replaceAll('"', '').toLowerCase()))
    throw refusal(
      folder,
      `was started by ${start}, which changes the base model or is not known to leave it alone`,
    );
  const parsed = schema.safeParse(json);
  if (parsed.success) return parsed.data;
  const field = String(parsed.error.issues[0].path[0]);
  throw new InputError(`${join(folder, LORA_CONFIG)} has no valid ${field}. Mend it.`, 'select-model');
}

/** One edit for each projection that the LoRA changes. */
export async function readLora(folder: string, architecture: Architecture): Promise<GraphEdit[]> {
  const config = await readLoraConfig(folder);
  const path = join(folder, LORA_WEIGHTS);
  const unused = await readSafetensors(path);
  if ([...unused.keys()].some((key) => key.includes('.experts.')))
    throw refusal(folder, 'changes the experts of a mixture, which is not implemented');
  const weights = await openSafetensors(folder, [path]);
  const take = (name: string, shape: readonly number[]): Float32Array => {
    const tensor = unused.get(name);
    if (!tensor || String(tensor.shape) !== String(shape))
      throw new InputError(
        `${folder} has no ${name} of shape [${shape.join()}]. Check which base model it names.`,
        'select-model',
      );
    unused.delete(name);
    return weights.floats(weights.find(name, shape));
  };

  const edits: GraphEdit[] = [];
  try {
    for (const [{ name, inputs, outputs }, at] of projectionHookPoints(architecture)) {
      const first = [...unused.keys()].find(
        (key) => key.endsWith(`.${name}.lora_A.weight`) && !TOWER.test(key),
      );
      if (!first) continue;
      const module = first.slice(0, -'.lora_A.weight'.length);
      const [rank] = unused.get(first)!.shape;
      const scale = alphaOf(config, module, folder) / (config.use_rslora ? Math.sqrt(rank) : rank);
      const down = take(first, [rank, inputs]).map((value) => value * scale);
      const up = take(`${module}.lora_B.weight`, [outputs, rank]);
      edits.push({
        at,
        apply(graph, output, input) {
          const low = graph.op('Gemm', [input, graph.floats(down, [rank, inputs])], { transB: 1 });
          return graph.op('Gemm', [low, graph.floats(up, [outputs, rank]), output], { transB: 1 });
        },
      });
    }
  } finally {
    weights.close();
  }
  const other = [...unused.keys()].find((key) => !TOWER.test(key));
  if (other)
    throw refusal(
      folder,
      `holds ${JSON.stringify(other)}, which is not a LoRA matrix of one of the model's blocks`,
    );
  if (edits.length === 0) throw refusal(folder, 'changes none of the blocks');
  return edits;
}

/** As in PEFT, a pattern is a regular expression for the end of a module's name, and the first that fits wins. */
function alphaOf(
  { alpha_pattern: patterns, lora_alpha: alpha }: LoraConfig,
  module: string,
  folder: string,
): number {
  const name = module.replace(/^base_model\.model\./, '');
  const fits = (pattern: string): boolean => {
    try {
      return new RegExp(`^(.*\\.)?(${pattern})$`).test(name);
    } catch {
      throw refusal(folder, `has the alpha_pattern ${JSON.stringify(pattern)}, which cannot be read`);
    }
  };
  return Object.entries(patterns ?? {}).find(([pattern]) => fits(pattern))?.[1] ?? alpha;
}
