"""Writes a Transformers checkpoint as a GGUF file, with the names, keys and rearrangements that llama.cpp expects.

Usage: gguf_convert.py MODEL OUTPUT [PRE]

Every tensor is F32. PRE is llama.cpp's name for a byte-level tokenizer's splitting rule, such as smollm.
gguf_fixtures.py checks these files by running them in llama.cpp.
"""

import json
import math
import re
import sys

import gguf
import torch
from gguf import GGMLQuantizationType, TokenType
from transformers import AutoTokenizer

from lens_oracle import load, run_quietly

ARCHITECTURES = {
    "gpt_neox": "gptneox",
    "mistral": "llama",
    "qwen3_moe": "qwen3moe",
    "qwen3_5_text": "qwen35",
    "qwen3_5_moe_text": "qwen35moe",
    "gemma3_text": "gemma3",
    "gemma4_text": "gemma4",
    "gemma4_unified_text": "gemma4",
    "gpt_oss": "gpt-oss",
    "olmo3": "olmo2",
}
# llama.cpp rotates neighbouring pairs in these, where Transformers pairs a head's two halves.
PAIRED_ROTARY = {"llama", "smollm3", "granite"}
ZERO_CENTRED_NORMS = {"gemma2", "gemma3", "qwen35", "qwen35moe"}


def architecture_of(config):
    return ARCHITECTURES.get(config.model_type, config.model_type)


def first_setting(config, *names):
    return next((value for name in names if (value := config.get(name)) is not None), None)


def head_size(config):
    return config.get("head_dim") or config["hidden_size"] // config["num_attention_heads"]


def global_rope(config):
    rope = config.get("rope_parameters") or {}
    return rope.get("full_attention", rope)


def sliding_layers(config):
    return [kind == "sliding_attention" for kind in config["layer_types"]]


def gemma4_layers(config, key):
    """A setting that Gemma 4 varies by layer."""
    changes = {int(layer): change for layer, change in (config.get("per_layer_config") or {}).items()}
    return [changes.get(layer, {}).get(key, config[key]) for layer in range(config["num_hidden_layers"])]


def rope_keys(architecture, config):
    rope = global_rope(config)
    keys = {"rope.freq_base": float(rope["rope_theta"])}
    if architecture in PAIRED_ROTARY or architecture in {"gptneox", "phi3", "qwen35", "qwen35moe"}:
        keys["rope.dimension_count"] = int(head_size(config) * rope.get("partial_rotary_factor", 1))
    if rope["rope_type"] in {"linear", "yarn"}:
        keys |= {"rope.scaling.type": rope["rope_type"], "rope.scaling.factor": float(rope["factor"])}
    if rope["rope_type"] in {"yarn", "longrope"}:
        keys["rope.scaling.original_context_length"] = original = rope["original_max_position_embeddings"]
    if rope["rope_type"] == "longrope":
        stretch = config["max_position_embeddings"] / original
        keys["rope.scaling.attn_factor"] = math.sqrt(1 + math.log(stretch) / math.log(original))
    if local := config["rope_parameters"].get("sliding_attention"):
        keys["rope.freq_base_swa"] = float(local["rope_theta"])
    return keys


def family_keys(architecture, config):
    window = {"attention.sliding_window": config.get("sliding_window")}
    cap = {"final_logit_softcapping": config.get("final_logit_softcapping")}
    match architecture:
        case "gptneox":
            return {"use_parallel_residual": config["use_parallel_residual"]}
        case "gemma2":
            return window | cap | {"attn_logit_softcapping": config["attn_logit_softcapping"]}
        case "gemma3":
            return window | cap
        case "gemma4":
            sliding, sizes = sliding_layers(config), gemma4_layers(config, "head_dim")
            local, full = sizes[sliding.index(True)], sizes[sliding.index(False)]
            shared = config["num_kv_shared_layers"]
            wide = 2 if config["use_double_wide_mlp"] else 1
            inner = config["intermediate_size"]
            keys = window | cap
            for key in ["attention.key_length", "attention.value_length", "rope.dimension_count"]:
                keys |= {key: full, f"{key}_swa": local}
            return keys | {
                "attention.sliding_window_pattern": sliding,
                "attention.shared_kv_layers": shared,
                "attention.head_count_kv": gemma4_layers(config, "num_key_value_heads"),
                "embedding_length_per_layer_input": config["hidden_size_per_layer_input"] or 0,
                "feed_forward_length": [inner] * (len(sliding) - shared) + [wide * inner] * shared,
            }
        case "qwen35" | "qwen35moe":
            return {
                "full_attention_interval": config["layer_types"].index("full_attention") + 1,
                "rope.dimension_sections": [*config["rope_parameters"]["mrope_section"], 0],
                "ssm.conv_kernel": config["linear_conv_kernel_dim"],
                "ssm.state_size": config["linear_key_head_dim"],
                "ssm.group_count": config["linear_num_key_heads"],
                "ssm.time_step_rank": config["linear_num_value_heads"],
                "ssm.inner_size": config["linear_num_value_heads"] * config["linear_value_head_dim"],
            }
        case "gpt-oss":
            return window | {"expert_feed_forward_length": config["intermediate_size"]}
        case "phi3":
            return {"attention.sliding_window": config["sliding_window"] or 0}
        case "olmo2" if config["model_type"] == "olmo3":
            return window | {"attention.sliding_window_pattern": sliding_layers(config)}
        case "granite":
            return {
                "attention.scale": float(config["attention_multiplier"]),
                "embedding_scale": float(config["embedding_multiplier"]),
                "residual_scale": float(config["residual_multiplier"]),
                "logit_scale": float(config["logits_scaling"]),
            }
    return {}


def model_keys(architecture, config):
    """Without the architecture's prefix."""
    if architecture == "gpt2":
        return {
            "block_count": config["n_layer"],
            "context_length": config["n_positions"],
            "embedding_length": config["n_embd"],
            "feed_forward_length": config["n_inner"] or 4 * config["n_embd"],
            "attention.head_count": config["n_head"],
            "attention.layer_norm_epsilon": config["layer_norm_epsilon"],
        }
    keys = {
        "block_count": config["num_hidden_layers"],
        "context_length": config["max_position_embeddings"],
        "embedding_length": config["hidden_size"],
        "feed_forward_length": config.get("intermediate_size"),
        "attention.head_count": config["num_attention_heads"],
        "attention.head_count_kv": config.get("num_key_value_heads"),
        "attention.key_length": config.get("head_dim"),
        "attention.value_length": config.get("head_dim"),
        "attention.layer_norm_epsilon": config.get("layer_norm_eps"),
        "attention.layer_norm_rms_epsilon": config.get("rms_norm_eps"),
        "expert_count": first_setting(config, "num_local_experts", "num_experts"),
        "expert_used_count": first_setting(config, "num_experts_per_tok", "top_k_experts"),
        "expert_feed_forward_length": config.get("moe_intermediate_size"),
        "expert_shared_feed_forward_length": config.get("shared_expert_intermediate_size"),
    }
    keys |= rope_keys(architecture, config) | family_keys(architecture, config)
    return {key: value for key, value in keys.items() if value is not None}


def swap_groups(tensor, axis, outer, inner):
    """Reads an axis as [outer, inner, rest], and writes it as [inner, outer, rest]."""
    return tensor.unflatten(axis, (outer, inner, -1)).transpose(axis, axis + 1).flatten(axis, axis + 2)


def linear_attention(name, tensor, config):
    """llama.cpp lists the first value head of every key head, then the second, and so on."""
    key_heads = config["linear_num_key_heads"]
    groups = key_heads, config["linear_num_value_heads"] // key_heads
    if "norm" in name:
        return tensor
    if "out_proj" in name:
        return swap_groups(tensor, 1, *groups)
    if "A_log" in name:
        tensor = -tensor.exp()
    if "conv1d" in name:
        tensor = tensor.squeeze(1)
    start = 2 * key_heads * config["linear_key_head_dim"] if re.search("conv1d|in_proj_qkv", name) else 0
    return torch.cat([tensor[:start], swap_groups(tensor[start:], 0, *groups)])


def rearranged(architecture, config, name, tensor):
    if "linear_attn" in name:
        return linear_attention(name, tensor, config)
    if architecture in ZERO_CENTRED_NORMS and name.endswith("norm.weight"):
        return tensor + 1
    if architecture in PAIRED_ROTARY and re.search(r"\.[qk]_proj\.", name):
        size = head_size(config)
        return torch.cat([swap_groups(head, 0, 2, size // 2) for head in tensor.split(size)])
    if "query_key_value" in name:
        return swap_groups(tensor, 0, config["num_attention_heads"], 3)
    if architecture == "gpt2" and ".h." in name and tensor.ndim == 2:
        return tensor.T
    return tensor


def expert_tensors(architecture, part, tensor):
    """Transformers stacks a layer's experts in one tensor, as llama.cpp does."""
    ending = "bias" if part.endswith("_bias") else "weight"
    if architecture == "gpt-oss" and ending == "weight":
        tensor = tensor.mT
    if part.startswith("down"):
        return {f"ffn_down_exps.{ending}": tensor}
    if architecture == "gemma4":
        return {"ffn_gate_up_exps.weight": tensor}
    gate, up = (tensor[:, 0::2], tensor[:, 1::2]) if architecture == "gpt-oss" else tensor.chunk(2, 1)
    return {f"ffn_gate_exps.{ending}": gate, f"ffn_up_exps.{ending}": up}


def rope_tensors(config):
    """Scalings that have no keys are stored as a divisor for each frequency."""
    rope = global_rope(config)
    match rope.get("rope_type"):
        case "llama3":
            size = head_size(config)
            frequencies = rope["rope_theta"] ** -(torch.arange(0, size, 2) / size)
            turns = rope["original_max_position_embeddings"] * frequencies / (2 * math.pi)
            kept = ((turns - rope["low_freq_factor"]) / (rope["high_freq_factor"] - rope["low_freq_factor"])).clamp(0, 1)
            return {"rope_freqs.weight": 1 / (kept + (1 - kept) / rope["factor"])}
        case "proportional":
            pairs = max(gemma4_layers(config, "head_dim")) // 2
            return {"rope_freqs.weight": torch.where(torch.arange(pairs) < int(pairs * rope["partial_rotary_factor"]), 1, 1e30)}
        case "longrope":
            return {f"rope_factors_{kind}.weight": torch.tensor(rope[f"{kind}_factor"]) for kind in ["long", "short"]}
    return {}


# Those that gguf's own map does not know by Transformers' names.
BLOCK_NAMES = {
    "linear_attn.dt_bias": "ssm_dt.bias",
    "self_attn.sinks": "attn_sinks.weight",
    "layer_scalar": "layer_output_scale.weight",
    "router.scale": "ffn_gate_inp.scale",
    "router.per_expert_scale": "ffn_down_exps.scale",
}


def model_tensors(architecture, config, model):
    number = next(number for number, name in gguf.MODEL_ARCH_NAMES.items() if name == architecture)
    names = gguf.get_tensor_name_map(number, first_setting(config, "num_hidden_layers", "n_layer"))
    is_tied = model.get_output_embeddings().weight is model.get_input_embeddings().weight
    tensors = rope_tensors(config)
    for name, tensor in model.state_dict().items():
        name = name.replace("language_model.", "")
        if re.search("vision|visual|audio|multi_modal", name) or (is_tied and name == "lm_head.weight"):
            continue
        layer, part = found.groups() if (found := re.search(r"layers\.(\d+)\.(.*)", name)) else (None, "")
        tensor = rearranged(architecture, config, name, tensor)
        if "experts." in part:
            stacks = expert_tensors(architecture, part.split("experts.")[1], tensor)
            tensors |= {f"blk.{layer}.{name}": stack for name, stack in stacks.items()}
        elif part in BLOCK_NAMES:
            tensors[f"blk.{layer}.{BLOCK_NAMES[part]}"] = tensor
        else:
            own = names.get_name(name, try_suffixes=(".weight", ".bias"))
            assert own, name
            tensors[own] = tensor.squeeze(0) if "shared_expert_gate" in name else tensor
    return {name: tensor.float().contiguous().numpy() for name, tensor in tensors.items()}


def tokenizer_keys(tokenizer, size, pre):
    definition = json.loads(tokenizer.backend_tokenizer.to_str())
    pieces = definition["model"]
    merges = [tuple(pair) for pair in pieces["merges"]]
    tokens, types = [f"[PAD{index}]" for index in range(size)], [TokenType.UNUSED] * size
    for piece, index in pieces["vocab"].items():
        is_byte = pieces.get("byte_fallback") and re.fullmatch("<0x[0-9A-F]{2}>", piece)
        tokens[index], types[index] = piece, TokenType.BYTE if is_byte else TokenType.NORMAL
    for added in definition["added_tokens"]:
        tokens[added["id"]] = added["content"]
        types[added["id"]] = TokenType.CONTROL if added["special"] else TokenType.USER_DEFINED
    keys = {"tokens": tokens, "token_type": [int(kind) for kind in types]}
    if pieces.get("byte_fallback"):
        # SentencePiece merges the pair whose result has the highest score.
        ranks = {left + right: rank for rank, (left, right) in reversed(list(enumerate(merges)))}
        keys |= {"model": "llama", "scores": [-float(ranks.get(token, len(merges))) for token in tokens]}
        keys["add_space_prefix"] = tokenizer.tokenize("a")[0].startswith("▁")
    else:
        keys |= {"model": "gpt2", "pre": pre, "merges": [" ".join(pair) for pair in merges]}
    for own, role in {"bos": "bos", "eos": "eos", "unknown": "unk", "padding": "pad"}.items():
        if (index := getattr(tokenizer, f"{role}_token_id")) is not None:
            keys[f"{own}_token_id"] = index
    keys["add_bos_token"] = len(tokenizer.encode("")) > 0
    template = {"tokenizer.chat_template": tokenizer.chat_template} if tokenizer.chat_template else {}
    return {f"tokenizer.ggml.{key}": value for key, value in keys.items()} | template


def convert(model, tokenizer, pre="gpt-2"):
    """The metadata and the tensors, by their names in the file."""
    text = model.config.get_text_config()
    architecture, config = architecture_of(text), text.to_dict()
    metadata = {"general.architecture": architecture, "general.type": "model", "general.file_type": 0}
    metadata |= {f"{architecture}.{key}": value for key, value in model_keys(architecture, config).items()}
    metadata |= tokenizer_keys(tokenizer, config["vocab_size"], pre)
    return metadata, model_tensors(architecture, config, model)


def write_gguf(path, metadata, tensors, type_of=lambda name, values: GGMLQuantizationType.F32):
    writer = gguf.GGUFWriter(path, metadata["general.architecture"])
    adders = {bool: writer.add_bool, int: writer.add_uint32, float: writer.add_float32, str: writer.add_string, list: writer.add_array}
    for key, value in metadata.items():
        if key != "general.architecture":
            adders[type(value)](key, value)
    for name, values in tensors.items():
        kind = type_of(name, values)
        writer.add_tensor(name, gguf.quants.quantize(values, kind), raw_dtype=kind)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()


if __name__ == "__main__":
    run_quietly()
    source, output, *pre = sys.argv[1:]
    write_gguf(output, *convert(load(source), AutoTokenizer.from_pretrained(source), *pre))
