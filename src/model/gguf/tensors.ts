// Finds each tensor of an architecture in a GGUF file, by the part that it plays.
import { InputError } from '../../common/errors';
import { FLOAT_TYPES, type StoredTensor } from '../checkpoint/weights';
import type {
  Architecture,
  Attention,
  Block,
  DenseMlp,
  Experts,
  GatedDelta,
  Norm,
  Projection,
} from '../families/architecture';
import type { GgufFile } from './header';
import { cannotRun } from './keys';
import { damagedGguf, quoted, type GgufTensor } from './parse';
import { blockFormatOf } from './unpack';
import { tensorSlice, storedTensor, transposedTensor, type Order, type Rearrangement } from './views';

/** A stored tensor that holds several, one after the other: its name, and how many rows come before and after. */
interface Fusion {
  name: string;
  before: number;
  after: number;
}

/** The place of a tensor in the file. */
interface Source extends Rearrangement {
  /** Without `.weight` or `.bias`. */
  name: string;
  /** Where it is if the file has no tensor of that name. */
  fused?: Fusion;
  /** The file stacks a layer's experts along a first axis. */
  expert?: { index: number; count: number };
}

class TensorFinder {
  readonly found = new Map<string, StoredTensor>();
  readonly used = new Set<string>();

  constructor(private readonly file: GgufFile) {}

  has(name: string): boolean {
    return this.file.tensors.has(name);
  }

  /** Axes of length 1 do not count, because ggml drops them. */
  private take(name: string, shape: readonly number[], isMatrix: boolean): GgufTensor {
    const tensor = this.file.tensors.get(name);
    if (!tensor) throw damagedGguf(this.file.paths[0], `it lacks the tensor ${name}`);
    const { path, type } = tensor;
    const [stored, wanted] = [tensor.shape, shape].map((axes) => axes.filter((length) => length !== 1));
    if (String(stored) !== String(wanted)) {
      throw damagedGguf(
        path,
        `it holds ${name} as [${tensor.shape.join()}], but its metadata says [${shape.join()}]`,
      );
    }
    if (!FLOAT_TYPES.includes(type.name) && !(blockFormatOf(type) && isMatrix)) {
      throw new InputError(
        `${path} stores ${name} as ${type.name}, which Decode Lens cannot read. Choose another quantisation, such as Q4_K_M or Q8_0.`,
        'select-model',
      );
    }
    this.used.add(name);
    return { ...tensor, shape };
  }

  private locate(
    { name, fused, expert }: Source,
    ending: string,
    [rows, ...rest]: readonly number[],
  ): GgufTensor {
    const place =
      fused && !this.has(name + ending) && this.has(fused.name + ending)
        ? fused
        : { name, before: 0, after: 0 };
    const shape = [place.before + rows + place.after, ...rest];
    const whole = this.take(
      place.name + ending,
      expert ? [expert.count, ...shape] : shape,
      rest.length === 1 && rest[0] > 1,
    );
    return tensorSlice(
      expert ? { ...tensorSlice(whole, expert.index, 1), shape } : whole,
      place.before,
      rows,
    );
  }

  tensor(name: string, shape: readonly number[], source: Source, ending = '.weight'): void {
    this.found.set(name, storedTensor(this.locate(source, ending, shape), source));
  }

  projection({ name, inputs, outputs, bias, inputMajor }: Projection, source: Source): void {
    const matrix = this.locate(source, '.weight', [outputs, inputs]);
    this.found.set(`${name}.weight`, inputMajor ? transposedTensor(matrix) : storedTensor(matrix, source));
    if (bias) this.tensor(`${name}.bias`, [outputs], { ...source, columns: undefined }, '.bias');
  }

  /** The file holds the whole gain, where Transformers may hold it less 1. */
  norm(norm: Norm | undefined, name: string, ending?: string): void {
    if (!norm || norm.gain === null) return;
    const value = norm.zeroCentred ? (gain: number): number => gain - 1 : undefined;
    this.tensor(norm.gain ?? `${norm.name}.weight`, [norm.size], { name, value }, ending);
    if (norm.kind === 'layer') this.tensor(`${norm.name}.bias`, [norm.size], { name }, '.bias');
  }
}

/** Transformers counts parts as [outer, inner], and the file as [inner, outer]. The first `skipped` stay. */
function swapped(size: number, outer: number, inner: number, skipped = 0): Order | undefined {
  if (outer === 1 || inner === 1) return undefined;
  return {
    size,
    source(part) {
      if (part < skipped) return part;
      const within = (part - skipped) % (outer * inner);
      return part - within + (within % inner) * outer + Math.floor(within / inner);
    },
  };
}

/** Some converters join these projections, in this order. */
function fusions(name: string, parts: readonly Projection[]): Fusion[] {
  const rows = (some: readonly Projection[]): number => some.reduce((sum, { outputs }) => sum + outputs, 0);
  return parts.map((_, index) => ({
    name,
    before: rows(parts.slice(0, index)),
    after: rows(parts.slice(index + 1)),
  }));
}

function findAttention(finder: TensorFinder, at: string, attention: Attention, pairedRotary: boolean): void {
  const { inputs, heads, headSize, sinks } = attention;
  if ('fused' in inputs) {
    const rows = inputs.perHead ? swapped(headSize, heads, 3) : undefined;
    finder.projection(inputs.fused, { name: `${at}.attn_qkv`, rows });
  } else {
    const own = 'key' in inputs ? [inputs.key, ...(inputs.value ? [inputs.value] : [])] : [];
    const parts = [inputs.query, ...own];
    const paired = pairedRotary ? swapped(1, 2, headSize / 2) : undefined;
    fusions(`${at}.attn_qkv`, parts).forEach((fused, index) => {
      finder.projection(parts[index], {
        name: `${at}.attn_${'qkv'[index]}`,
        fused,
        rows: index < 2 ? paired : undefined,
      });
    });
  }
  finder.norm(attention.queryNorm, `${at}.attn_q_norm`);
  if ('sharedWith' in inputs) {
    // Gemma 4 is published with these, though a layer that shares keys and values never reads them.
    for (const unread of ['k', 'v', 'k_norm']) finder.used.add(`${at}.attn_${unread}.weight`);
  } else finder.norm(attention.keyNorm, `${at}.attn_k_norm`);
  if (sinks) finder.tensor(sinks, [heads], { name: `${at}.attn_sinks` });
  finder.projection(attention.output, { name: `${at}.attn_output` });
}

/** Transformers keeps a key head's value heads together. The file has the first of each, then the second of each. */
function findGatedDelta(finder: TensorFinder, at: string, mixer: GatedDelta): void {
  const { keyHeads, valueHeads, keySize, valueSize, input, gate, strength, decay, convolution } = mixer;
  const byHead = (size: number, skipped?: number): Order | undefined =>
    swapped(size, keyHeads, valueHeads / keyHeads, skipped);
  const channels = byHead(valueSize, (2 * keyHeads * keySize) / valueSize);
  const [inputPart, gatePart] = fusions(`${at}.attn_qkv_gate`, [input, gate]);
  const [strengthPart, stepPart] = fusions(`${at}.ssm_beta_alpha`, [strength, decay.step]);
  finder.projection(input, { name: `${at}.attn_qkv`, fused: inputPart, rows: channels });
  finder.projection(gate, { name: `${at}.attn_gate`, fused: gatePart, rows: byHead(valueSize) });
  finder.projection(strength, { name: `${at}.ssm_beta`, fused: strengthPart, rows: byHead(1) });
  finder.projection(decay.step, { name: `${at}.ssm_alpha`, fused: stepPart, rows: byHead(1) });
  finder.projection(mixer.output, { name: `${at}.ssm_out`, columns: byHead(valueSize) });
  finder.norm(mixer.norm, `${at}.ssm_norm`);
  const kernels = [input.outputs, 1, convolution.taps];
  finder.tensor(`${convolution.name}.weight`, kernels, { name: `${at}.ssm_conv1d`, rows: channels });
  finder.tensor(decay.bias, [valueHeads], { name: `${at}.ssm_dt`, rows: byHead(1) }, '.bias');
  const value = (rate: number): number => Math.log(-rate);
  finder.tensor(decay.rate, [valueHeads], { name: `${at}.ssm_a`, rows: byHead(1), value }, '');
}

function findMlp(
  finder: TensorFinder,
  at: string,
  { gate, up, down }: DenseMlp,
  kind = '',
  expert?: Source['expert'],
): void {
  const gated = typeof gate === 'object';
  const [gatePart, upPart] = gated ? fusions(`${at}.ffn_gate_up${kind}`, [gate, up]) : [];
  if (gated) finder.projection(gate, { name: `${at}.ffn_gate${kind}`, fused: gatePart, expert });
  finder.projection(up, { name: `${at}.ffn_up${kind}`, fused: upPart, expert });
  finder.projection(down, { name: `${at}.ffn_down${kind}`, expert });
}

function findExperts(
  finder: TensorFinder,
  at: string,
  { router, experts, expertScales, shared, after }: Experts,
): void {
  const count = experts.length;
  finder.projection(router.logits, { name: `${at}.ffn_gate_inp` });
  finder.norm(router.norm, `${at}.ffn_gate_inp`, '.scale');
  experts.forEach((expert, index) => findMlp(finder, at, expert, '_exps', { index, count }));
  if (expertScales) finder.tensor(expertScales, [count], { name: `${at}.ffn_down_exps` }, '.scale');
  finder.norm(after, `${at}.post_ffw_norm_2`);
  if (!shared) return;
  // Gemma 4's shared MLP has norms of its own, and the names of a dense one.
  findMlp(finder, at, shared.part, shared.before ? '' : '_shexp');
  finder.norm(shared.before, `${at}.ffn_norm`);
  finder.norm(shared.after, `${at}.post_ffw_norm_1`);
  if (shared.gate) finder.projection(shared.gate, { name: `${at}.ffn_gate_inp_shexp` });
}

function findBlock(finder: TensorFinder, at: string, block: Block, pairedRotary: boolean): void {
  const { mixer, feedForward, perLayerInput, outputScale } = block;
  finder.norm(mixer.before, `${at}.attn_norm`);
  if (mixer.part.kind === 'attention') findAttention(finder, at, mixer.part, pairedRotary);
  else findGatedDelta(finder, at, mixer.part);
  finder.norm(mixer.after, `${at}.post_attention_norm`);

  const { part } = feedForward;
  const isPostAttention = !mixer.after && finder.has(`${at}.post_attention_norm.weight`);
  const usual = isPostAttention ? 'post_attention_norm' : 'ffn_norm';
  finder.norm(
    feedForward.before,
    `${at}.${part.kind === 'experts' && part.shared?.before ? 'pre_ffw_norm_2' : usual}`,
  );
  if (part.kind === 'dense') findMlp(finder, at, part);
  else findExperts(finder, at, part);
  finder.norm(feedForward.after, `${at}.post_ffw_norm`);

  if (perLayerInput) {
    finder.projection(perLayerInput.gate, { name: `${at}.inp_gate` });
    finder.projection(perLayerInput.output, { name: `${at}.proj` });
    finder.norm(perLayerInput.after, `${at}.post_norm`);
  }
  if (outputScale) finder.tensor(outputScale, [1], { name: `${at}.layer_output_scale` });
}

export interface TensorSearch {
  pairedRotary: boolean;
  /** Tensors that the config was read from. */
  settings: ReadonlySet<string>;
  /** With those after the model's own, which predict further tokens. */
  blockCount: number;
}

/** By the names that the architecture gives them. A tensor that it has no place for is refused. */
export function findTensors(
  file: GgufFile,
  architecture: Architecture,
  search: TensorSearch,
): Map<string, StoredTensor> {
  const { embedding, hidden, vocabularySize, context, blocks, head } = architecture;
  const { positions, perLayer } = embedding;
  const finder = new TensorFinder(file);
  finder.tensor(`${embedding.tokens}.weight`, [vocabularySize, hidden], { name: 'token_embd' });
  if (positions) finder.tensor(`${positions}.weight`, [context, hidden], { name: 'position_embd' });
  if (perLayer) {
    const shape = [perLayer.vocabularySize, blocks.length * perLayer.size];
    finder.tensor(`${perLayer.tokens}.weight`, shape, { name: 'per_layer_token_embd' });
    finder.projection(perLayer.projection, { name: 'per_layer_model_proj' });
    finder.norm(perLayer.norm, 'per_layer_proj_norm');
  }
  blocks.forEach((block, layer) => findBlock(finder, `blk.${layer}`, block, search.pairedRotary));
  finder.norm(architecture.finalNorm, 'output_norm');
  if (!head.tied) finder.tensor(`${head.name}.weight`, [vocabularySize, hidden], { name: 'output' });

  for (const name of file.tensors.keys()) {
    const layer = Number(/^blk\.(\d+)\./.exec(name)?.[1]);
    const isUnneeded = layer >= blocks.length && layer < search.blockCount;
    if (!isUnneeded && !finder.used.has(name) && !search.settings.has(name)) {
      throw cannotRun(file.paths[0], `adds the tensor ${quoted(name)} to ${architecture.family}`);
    }
  }
  return finder.found;
}
