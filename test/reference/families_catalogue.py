"""The tiny checkpoints: each config is spelt as that family's published ones are."""

from dataclasses import dataclass, field

import torch

import families_tokenizers as styles


@dataclass(frozen=True)
class Family:
    config: dict
    tokenizer: styles.Style
    dtype: torch.dtype = torch.bfloat16
    # Changes to the text config that each switch one feature off. Each must move the results.
    ablations: list[dict] = field(default_factory=list)
    # The same for features that lie in tensors: the end of their names, and a value that switches the feature off.
    neutral_values: dict[str, float] = field(default_factory=dict)
    # End tokens that only generation_config.json lists.
    more_end_tokens: list[str] = field(default_factory=list)
    # Prefixes of tensor names: in Transformers' modules, and in the published files.
    renames: dict[str, str] = field(default_factory=dict)
    # Published tensors that text generation does not read.
    unused_tensors: dict[str, torch.Tensor] = field(default_factory=dict)
    # How the files hold experts: a key of EXPERT_LAYOUTS in families.py.
    experts: str = "stacked"
    shards: int = 1
    long_text: bool = False


SHAPE = {"vocab_size": styles.VOCABULARY, "hidden_size": 32, "intermediate_size": 96, "num_hidden_layers": 3}
PLAIN = {**SHAPE, "num_attention_heads": 4, "max_position_embeddings": 1024}
GROUPED = {**PLAIN, "num_key_value_heads": 2, "head_dim": 16}
SILU = {**GROUPED, "hidden_act": "silu", "rms_norm_eps": 1e-6}


def identity(model_type, architecture):
    return {"architectures": [architecture], "model_type": model_type}


def without(config, *keys):
    return {key: value for key, value in config.items() if key not in keys}


NEOX = {**identity("gpt_neox", "GPTNeoXForCausalLM"), **PLAIN, "num_attention_heads": 2, "layer_norm_eps": 1e-5}
LLAMA = {**identity("llama", "LlamaForCausalLM"), **SILU, "rms_norm_eps": 1e-5}
QWEN3 = {**identity("qwen3", "Qwen3ForCausalLM"), **SILU, "attention_bias": False, "rope_theta": 1000000}
QWEN3 |= {"use_sliding_window": False, "sliding_window": None, "max_window_layers": 3}
GEMMA = {**GROUPED, "num_hidden_layers": 4, "hidden_activation": "gelu_pytorch_tanh", "rms_norm_eps": 1e-6}
GEMMA |= {"attention_bias": False, "query_pre_attn_scalar": 12, "sliding_window": 8, "cache_implementation": "hybrid"}

YARN = {"rope_type": "yarn", "factor": 4.0, "original_max_position_embeddings": 256}
MROPE = {"rope_type": "default", "rope_theta": 10000000, "partial_rotary_factor": 0.25}
MROPE |= {"mrope_interleaved": True, "mrope_section": [2, 1, 1]}
QWEN3_5 = {
    "model_type": "qwen3_5_text",
    **SILU,
    "num_hidden_layers": 4,
    "intermediate_size": 64,
    "head_dim": 32,
    "attention_bias": False,
    "attn_output_gate": True,
    "full_attention_interval": 4,
    "layer_types": ["linear_attention"] * 3 + ["full_attention"],
    "linear_conv_kernel_dim": 4,
    "linear_num_key_heads": 2,
    "linear_num_value_heads": 4,
    "linear_key_head_dim": 8,
    "linear_value_head_dim": 16,
    "mlp_only_layers": [],
    "mtp_num_hidden_layers": 1,
    "mtp_use_dedicated_embeddings": False,
    "mamba_ssm_dtype": "float32",
    "rope_parameters": MROPE,
}
QWEN3_5_VISION = {"depth": 1, "hidden_size": 8, "intermediate_size": 8, "num_heads": 1, "num_position_embeddings": 4}
QWEN3_5_VISION |= {"out_hidden_size": 32, "patch_size": 2}

SLIDING, FULL = "sliding_attention", "full_attention"
PROPORTIONAL = {"rope_type": "proportional", "partial_rotary_factor": 0.25, "rope_theta": 1000.0}
GEMMA4_ROPE = {FULL: PROPORTIONAL, SLIDING: {"rope_type": "default", "rope_theta": 200.0}}
GEMMA4 = {
    "model_type": "gemma4_text",
    **GROUPED,
    "intermediate_size": 32,
    "hidden_activation": "gelu_pytorch_tanh",
    "rms_norm_eps": 1e-6,
    "attention_bias": False,
    "sliding_window": 8,
    "final_logit_softcapping": 12.0,
    "rope_parameters": GEMMA4_ROPE,
    "vocab_size_per_layer_input": styles.VOCABULARY,
    "tie_word_embeddings": True,
    "dtype": "bfloat16",
}

GPT_OSS_YARN = {**YARN, "beta_fast": 32.0, "beta_slow": 1.0, "truncate": False}
LONG_ROPE = {"type": "longrope", "short_factor": [1.0, 1.1, 1.4, 1.9, 2.4, 2.8], "long_factor": [1, 2, 4, 8, 16, 32]}
OLMO = {**without(SILU, "head_dim"), "intermediate_size": 64, "attention_bias": False, "rope_theta": 500000}
OLMO |= {"tie_word_embeddings": False}
OLMO3_YARN = {**YARN, "attention_factor": 1.2, "beta_fast": 32, "beta_slow": 1}

FAMILIES = {
    "gpt2": Family(
        {
            **identity("gpt2", "GPT2LMHeadModel"),
            "vocab_size": styles.VOCABULARY,
            "n_embd": 32,
            "n_head": 4,
            "n_layer": 3,
            "n_ctx": 512,
            "n_positions": 512,
            "activation_function": "gelu_new",
            "layer_norm_epsilon": 1e-5,
        },
        styles.GPT2,
        torch.float32,
        renames={"transformer.": ""},
    ),
    "gpt-neox": Family(
        {
            **NEOX,
            "hidden_act": "gelu",
            "rotary_pct": 0.5,
            "rotary_emb_base": 500,
            "use_parallel_residual": True,
            "tie_word_embeddings": False,
            "torch_dtype": "float16",
        },
        styles.GPT2,
        torch.float16,
        ablations=[{"rotary_pct": 0.25}, {"rotary_emb_base": 10000}, {"use_parallel_residual": False}],
        renames={"lm_head.": "embed_out."},
        unused_tensors={
            "gpt_neox.layers.0.attention.bias": torch.ones(1, 1, 8, 8, dtype=torch.bool).tril(),
            "gpt_neox.layers.0.attention.masked_bias": torch.tensor(-torch.inf, dtype=torch.float16),
        },
    ),
    "gpt-neox-serial": Family(
        {
            **NEOX,
            "hidden_act": "gelu_fast",
            "rope_parameters": {"rope_type": "default", "rope_theta": 10000, "partial_rotary_factor": 1.0},
            "use_parallel_residual": False,
            "tie_word_embeddings": False,
            "dtype": "float32",
        },
        styles.GPT2,
        torch.float32,
        ablations=[{"use_parallel_residual": True}, {"rope_parameters": None}],
        renames={"lm_head.": "embed_out."},
    ),
    "llama3": Family(
        {
            **LLAMA,
            "attention_bias": False,
            "mlp_bias": False,
            "pretraining_tp": 1,
            "rope_theta": 5000.0,
            # These put wavelengths in all three bands: kept, blended and stretched.
            "rope_scaling": {
                "rope_type": "llama3",
                "factor": 8.0,
                "low_freq_factor": 1.0,
                "high_freq_factor": 4.0,
                "original_max_position_embeddings": 128,
            },
            "tie_word_embeddings": False,
            "torch_dtype": "bfloat16",
        },
        styles.LLAMA3,
        ablations=[{"rope_scaling": None}, {"rope_theta": 10000.0}],
        more_end_tokens=["<|end_of_text|>", "<|eom_id|>"],
        shards=3,
    ),
    "llama": Family(
        {
            **LLAMA,
            "attention_bias": True,
            "mlp_bias": True,
            "rope_parameters": {"rope_type": "default", "rope_theta": 100000.0},
            "tie_word_embeddings": True,
            "dtype": "float32",
        },
        styles.GPT2,
        torch.float32,
        ablations=[{"attention_bias": False}, {"mlp_bias": False}, {"rope_parameters": None}],
    ),
    "mistral": Family(
        {
            **identity("mistral", "MistralForCausalLM"),
            **SILU,
            "rope_theta": 10000.0,
            "sliding_window": 8,
            "tie_word_embeddings": False,
            "torch_dtype": "bfloat16",
        },
        styles.MISTRAL,
        ablations=[{"sliding_window": None}, {"sliding_window": 9}],
        long_text=True,
    ),
    "qwen2": Family(
        {
            **identity("qwen2", "Qwen2ForCausalLM"),
            **without(SILU, "head_dim"),
            # As in Qwen's checkpoints, the head has more rows than the tokenizer has tokens.
            "vocab_size": styles.VOCABULARY + 8,
            "intermediate_size": 88,
            "num_hidden_layers": 4,
            "rope_theta": 1000000.0,
            "use_sliding_window": True,
            "sliding_window": 8,
            "max_window_layers": 2,
            "tie_word_embeddings": False,
            "torch_dtype": "bfloat16",
        },
        styles.QWEN2,
        ablations=[{"use_sliding_window": False}, {"max_window_layers": 1}, {"max_window_layers": 3}],
        more_end_tokens=["<|endoftext|>"],
    ),
    "qwen3": Family(
        {**QWEN3, "num_hidden_layers": 4, "rope_scaling": None, "tie_word_embeddings": True, "torch_dtype": "bfloat16"},
        styles.QWEN3,
        ablations=[{"rope_theta": 10000}],
        more_end_tokens=["<|endoftext|>"],
    ),
    "qwen3-yarn": Family(
        {**QWEN3, "rope_theta": 10000, "rope_scaling": YARN, "tie_word_embeddings": False, "torch_dtype": "bfloat16"},
        styles.QWEN3,
        ablations=[
            {"rope_scaling": None},
            {"rope_scaling": {**YARN, "attention_factor": 1.0}},
            {"rope_scaling": {**YARN, "truncate": False}},
        ],
        more_end_tokens=["<|endoftext|>"],
    ),
    "gemma2": Family(
        {
            **identity("gemma2", "Gemma2ForCausalLM"),
            **GEMMA,
            "hidden_act": "gelu_pytorch_tanh",
            "rope_theta": 10000.0,
            "attn_logit_softcapping": 3.0,
            "final_logit_softcapping": 12.0,
            "torch_dtype": "bfloat16",
        },
        styles.GEMMA,
        ablations=[
            {"attn_logit_softcapping": None},
            {"final_logit_softcapping": None},
            {"sliding_window": 9},
            {"query_pre_attn_scalar": 16},
        ],
        more_end_tokens=["<end_of_turn>"],
    ),
    "gemma3": Family(
        {
            **identity("gemma3_text", "Gemma3ForCausalLM"),
            **GEMMA,
            "sliding_window_pattern": 3,
            "rope_theta": 50000,
            "rope_local_base_freq": 200,
            "rope_scaling": {"rope_type": "linear", "factor": 8.0},
            "attn_logit_softcapping": None,
            "final_logit_softcapping": None,
            "torch_dtype": "bfloat16",
        },
        styles.GEMMA,
        ablations=[
            {"sliding_window_pattern": 6},
            {"sliding_window": 9},
            {"rope_theta": 1000000},
            {"rope_local_base_freq": 10000},
            {"rope_scaling": None},
        ],
        more_end_tokens=["<end_of_turn>"],
        long_text=True,
    ),
    "gemma3-multimodal": Family(
        {
            **identity("gemma3", "Gemma3ForConditionalGeneration"),
            "boi_token_index": 255999,
            "eoi_token_index": 256000,
            "image_token_index": 262144,
            "mm_tokens_per_image": 4,
            # Heads, RoPE bases, the query scale and the pattern of windows are left to their defaults.
            "text_config": {
                "model_type": "gemma3_text",
                **SHAPE,
                "num_hidden_layers": 6,
                "intermediate_size": 64,
                "head_dim": 8,
                "rope_scaling": {"rope_type": "linear", "factor": 8.0},
                "sliding_window": 8,
            },
            "vision_config": {
                "model_type": "siglip_vision_model",
                "hidden_size": 8,
                "intermediate_size": 8,
                "num_attention_heads": 1,
                "num_hidden_layers": 1,
                "image_size": 4,
                "patch_size": 2,
                "vision_use_head": False,
            },
            "torch_dtype": "bfloat16",
        },
        styles.GEMMA,
        ablations=[{"rope_scaling": None}, {"sliding_window_pattern": 7}, {"query_pre_attn_scalar": 8}],
        more_end_tokens=["<end_of_turn>"],
        renames={"model.language_model.": "language_model.model.", "model.": ""},
    ),
    "qwen3.5": Family(
        {
            **identity("qwen3_5", "Qwen3_5ForConditionalGeneration"),
            "image_token_id": 248056,
            "video_token_id": 248057,
            "text_config": {**QWEN3_5, "tie_word_embeddings": True, "dtype": "bfloat16"},
            "vision_config": {"model_type": "qwen3_5", **QWEN3_5_VISION},
            "tie_word_embeddings": True,
        },
        styles.QWEN3_5,
        ablations=[
            {"rope_parameters": {**MROPE, "partial_rotary_factor": 0.5, "mrope_section": [4, 2, 2]}},
            {"rope_parameters": {**MROPE, "rope_theta": 10000}},
        ],
        more_end_tokens=["<|endoftext|>"],
        unused_tensors={"mtp.layers.0.input_layernorm.weight": torch.zeros(32, dtype=torch.bfloat16)},
        long_text=True,
    ),
    "qwen3.5-text": Family(
        {
            **identity("qwen3_5_text", "Qwen3_5ForCausalLM"),
            **without(QWEN3_5, "layer_types"),
            "full_attention_interval": 2,
            "linear_num_value_heads": 2,
            "linear_key_head_dim": 16,
            "tie_word_embeddings": False,
            "dtype": "bfloat16",
        },
        styles.QWEN3_5,
        ablations=[{"rope_parameters": {**MROPE, "rope_theta": 10000}}],
        more_end_tokens=["<|endoftext|>"],
    ),
    "qwen3-moe": Family(
        {
            **QWEN3,
            **identity("qwen3_moe", "Qwen3MoeForCausalLM"),
            "intermediate_size": 64,
            "moe_intermediate_size": 32,
            "num_experts": 6,
            "num_experts_per_tok": 2,
            "norm_topk_prob": True,
            "decoder_sparse_step": 1,
            "mlp_only_layers": [1],
            "rope_scaling": None,
            "tie_word_embeddings": False,
            "torch_dtype": "bfloat16",
        },
        styles.QWEN3,
        ablations=[{"norm_topk_prob": False}, {"num_experts_per_tok": 3}],
        more_end_tokens=["<|endoftext|>"],
        experts="one by one",
    ),
    "qwen3.5-moe": Family(
        {
            **identity("qwen3_5_moe", "Qwen3_5MoeForConditionalGeneration"),
            "image_token_id": 248056,
            "video_token_id": 248057,
            "text_config": {
                **without(QWEN3_5, "intermediate_size"),
                "model_type": "qwen3_5_moe_text",
                "num_hidden_layers": 2,
                "full_attention_interval": 2,
                "layer_types": ["linear_attention", FULL],
                "moe_intermediate_size": 32,
                "shared_expert_intermediate_size": 64,
                "num_experts": 6,
                "num_experts_per_tok": 3,
                "dtype": "bfloat16",
            },
            "vision_config": {"model_type": "qwen3_5_moe", **QWEN3_5_VISION},
            "tie_word_embeddings": False,
        },
        styles.QWEN3_5,
        ablations=[{"num_experts_per_tok": 2}],
        neutral_values={"shared_expert_gate.weight": 0, "shared_expert.down_proj.weight": 0},
        more_end_tokens=["<|endoftext|>"],
    ),
    "gemma4": Family(
        {
            **identity("gemma4", "Gemma4ForConditionalGeneration"),
            "text_config": {
                **GEMMA4,
                "num_hidden_layers": 5,
                "num_attention_heads": 2,
                "num_key_value_heads": 1,
                "layer_types": [SLIDING, SLIDING, FULL, SLIDING, FULL],
                "global_head_dim": 32,
                "num_global_key_value_heads": None,
                "attention_k_eq_v": False,
                "num_kv_shared_layers": 2,
                "use_double_wide_mlp": True,
                "hidden_size_per_layer_input": 32,
                "enable_moe_block": False,
                "num_experts": None,
                "top_k_experts": None,
                "use_bidirectional_attention": None,
            },
            "vision_config": None,
            "audio_config": None,
            "tie_word_embeddings": True,
        },
        styles.GEMMA4,
        ablations=[
            {"sliding_window": 9},
            {"final_logit_softcapping": None},
            {"hidden_size_per_layer_input": 0},
            {"rope_parameters": {**GEMMA4_ROPE, FULL: {**PROPORTIONAL, "partial_rotary_factor": 1.0}}},
            {"rope_parameters": {**GEMMA4_ROPE, SLIDING: {"rope_type": "default", "rope_theta": 1000.0}}},
        ],
        neutral_values={"layer_scalar": 1, "embed_tokens_per_layer.weight": 0, "per_layer_model_projection.weight": 0},
        more_end_tokens=["<turn|>"],
    ),
    "gemma4-moe": Family(
        {
            "architectures": ["Gemma4ForCausalLM"],
            **GEMMA4,
            "intermediate_size": 64,
            "layer_types": [SLIDING, SLIDING, FULL],
            # As Transformers saves global_head_dim and num_global_key_value_heads.
            "per_layer_config": {"2": {"head_dim": 32, "num_key_value_heads": 1}},
            "attention_k_eq_v": True,
            "num_kv_shared_layers": 0,
            "hidden_size_per_layer_input": 0,
            "enable_moe_block": True,
            "num_experts": 4,
            "top_k_experts": 2,
            "moe_intermediate_size": 32,
            "use_bidirectional_attention": "vision",
        },
        styles.GEMMA4,
        ablations=[{"enable_moe_block": False}, {"top_k_experts": 3}],
        neutral_values={"layer_scalar": 1, "router.scale": 6, "per_expert_scale": 1, "pre_feedforward_layernorm_2.weight": 1},
        more_end_tokens=["<turn|>"],
    ),
    "gpt-oss": Family(
        {
            **identity("gpt_oss", "GptOssForCausalLM"),
            **SILU,
            # Two blocks of MXFP4 in every row.
            "hidden_size": 64,
            "intermediate_size": 64,
            "num_hidden_layers": 2,
            "rms_norm_eps": 1e-5,
            "attention_bias": True,
            "layer_types": [SLIDING, FULL],
            "sliding_window": 8,
            "num_local_experts": 6,
            "num_experts_per_tok": 2,
            "experts_per_token": 2,
            "swiglu_limit": 1.5,
            "rope_theta": 150000,
            "rope_scaling": GPT_OSS_YARN,
            "quantization_config": {
                "modules_to_not_convert": ["model.layers.*.self_attn", "model.layers.*.mlp.router", "model.embed_tokens", "lm_head"],
                "quant_method": "mxfp4",
            },
            "tie_word_embeddings": False,
        },
        styles.HARMONY,
        ablations=[
            {"sliding_window": 9},
            {"swiglu_limit": 100.0},
            {"swiglu_alpha": 1.0},
            {"num_experts_per_tok": 3},
            {"rope_scaling": {**GPT_OSS_YARN, "truncate": True}},
        ],
        neutral_values={"sinks": -1e4, "router.bias": 0, "gate_up_proj_bias": 0, "down_proj_bias": 0},
        more_end_tokens=["<|endoftext|>", "<|call|>"],
        experts="mxfp4",
    ),
    "phi3": Family(
        {
            **identity("phi3", "Phi3ForCausalLM"),
            **without(SILU, "head_dim"),
            "hidden_size": 64,
            "intermediate_size": 32,
            "num_hidden_layers": 2,
            "rms_norm_eps": 1e-5,
            "attention_bias": False,
            "partial_rotary_factor": 0.75,
            "original_max_position_embeddings": 256,
            "rope_theta": 10000.0,
            "rope_scaling": LONG_ROPE,
            "sliding_window": 16,
            "pad_token_id": 0,
            "tie_word_embeddings": False,
            "torch_dtype": "bfloat16",
        },
        styles.PHI3,
        ablations=[
            {"sliding_window": 17},
            {"rope_scaling": {**LONG_ROPE, "short_factor": [1] * 6}},
            {"rope_scaling": {**LONG_ROPE, "attention_factor": 1.0}},
        ],
        more_end_tokens=["<|end|>"],
    ),
    "olmo2": Family(
        {**identity("olmo2", "Olmo2ForCausalLM"), **OLMO, "rope_scaling": None, "torch_dtype": "bfloat16"},
        styles.GPT2,
        ablations=[{"rope_theta": 10000}],
        neutral_values={"q_norm.weight": 1, "k_norm.weight": 1},
    ),
    "olmo3": Family(
        {
            **identity("olmo3", "Olmo3ForCausalLM"),
            **OLMO,
            "layer_types": [SLIDING, SLIDING, FULL],
            "sliding_window": 8,
            "rope_scaling": OLMO3_YARN,
            "dtype": "bfloat16",
        },
        styles.QWEN2,
        ablations=[{"sliding_window": 9}, {"rope_scaling": None}, {"layer_types": [SLIDING, FULL, FULL]}],
        more_end_tokens=["<|endoftext|>"],
    ),
    "smollm3": Family(
        {
            **identity("smollm3", "SmolLM3ForCausalLM"),
            **without(SILU, "head_dim"),
            "intermediate_size": 64,
            "layer_types": [FULL] * 3,
            "no_rope_layer_interval": 4,
            "no_rope_layers": [1, 0, 1],
            "rope_theta": 5000.0,
            "rope_scaling": None,
            "use_sliding_window": False,
            "sliding_window": None,
            "pad_token_id": 0,
            "torch_dtype": "bfloat16",
        },
        styles.QWEN3,
        ablations=[{"no_rope_layers": None}, {"rope_theta": 2000000.0}],
    ),
    "granite": Family(
        {
            **identity("granite", "GraniteForCausalLM"),
            **without(SILU, "head_dim"),
            "intermediate_size": 64,
            "rms_norm_eps": 1e-5,
            "attention_bias": False,
            "mlp_bias": False,
            "embedding_multiplier": 1.5,
            "attention_multiplier": 0.25,
            "residual_multiplier": 0.7,
            "logits_scaling": 1.25,
            "rope_theta": 10000.0,
            "rope_scaling": None,
            "tie_word_embeddings": True,
            "torch_dtype": "bfloat16",
        },
        styles.GRANITE,
        ablations=[
            {"embedding_multiplier": 1.0},
            {"attention_multiplier": 8**-0.5},
            {"residual_multiplier": 1.0},
            {"logits_scaling": 1.0},
        ],
    ),
}
