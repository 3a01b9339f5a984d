// Every projection of an architecture, and its place there.
import type {
  Architecture,
  Attention,
  Block,
  DenseMlp,
  FeedForward,
  GatedDelta,
  Projection,
} from './architecture';

type MlpSite = `${'gate' | 'up' | 'down'}_proj`;

/** A projection's place in a block, by the same name in every family. */
export type ProjectionSite =
  | `attn.${'q' | 'k' | 'v' | 'qkv' | 'o'}_proj`
  | `linear_attn.${'qkv' | 'gate' | 'strength' | 'decay' | 'o'}_proj`
  | `${'mlp' | 'mlp.shared' | `mlp.experts.${number}`}.${MlpSite}`
  | `mlp.${'router' | 'shared_gate'}_proj`
  | `per_layer.${'gate' | 'o'}_proj`;

type Sites = Partial<Record<ProjectionSite, Projection>>;

/** The order is that of the matrices in a quantised copy. */
export function namedProjections({
  mixer,
  feedForward,
  perLayerInput,
}: Block): [ProjectionSite, Projection][] {
  const sites: Sites = {
    ...feedForwardSites(feedForward.part),
    ...mixerSites(mixer.part),
    'per_layer.gate_proj': perLayerInput?.gate,
    'per_layer.o_proj': perLayerInput?.output,
  };
  return Object.entries(sites).filter(([, found]) => found) as [ProjectionSite, Projection][];
}

/** All but the LM head. */
export function projectionsOf({ blocks, embedding: { perLayer } }: Architecture): Projection[] {
  const inBlocks = blocks.flatMap(namedProjections).map(([, found]) => found);
  return perLayer ? [...inBlocks, perLayer.projection] : inBlocks;
}

function mlpSites(at: 'mlp' | 'mlp.shared' | `mlp.experts.${number}`, { gate, up, down }: DenseMlp): Sites {
  return {
    [`${at}.gate_proj`]: gate === 'fused' ? undefined : gate,
    [`${at}.up_proj`]: up,
    [`${at}.down_proj`]: down,
  };
}

function feedForwardSites(part: FeedForward): Sites {
  if (part.kind === 'dense') return mlpSites('mlp', part);
  const { router, experts, shared } = part;
  const sites: Sites = { 'mlp.router_proj': router.logits, 'mlp.shared_gate_proj': shared?.gate };
  experts.forEach((expert, index) => Object.assign(sites, mlpSites(`mlp.experts.${index}`, expert)));
  return { ...sites, ...(shared && mlpSites('mlp.shared', shared.part)) };
}

function mixerSites(mixer: Attention | GatedDelta): Sites {
  if (mixer.kind === 'gated-delta') {
    return {
      'linear_attn.o_proj': mixer.output,
      'linear_attn.qkv_proj': mixer.input,
      'linear_attn.gate_proj': mixer.gate,
      'linear_attn.strength_proj': mixer.strength,
      'linear_attn.decay_proj': mixer.decay.step,
    };
  }
  const { inputs, output } = mixer;
  if ('fused' in inputs) return { 'attn.o_proj': output, 'attn.qkv_proj': inputs.fused };
  const own = 'key' in inputs && { 'attn.k_proj': inputs.key, 'attn.v_proj': inputs.value };
  return { 'attn.o_proj': output, 'attn.q_proj': inputs.query, ...own };
}
