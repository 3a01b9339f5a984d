"""Writes test/fixtures/config-variants.json: Transformers on tiny checkpoints whose config.json or tensors are respelt.

It also records which of PEFT's starts leave the base model's weights alone, and gpt-oss's experts in BF16.
"""

import json
import shutil
import tempfile
from pathlib import Path

from peft import LoraConfig, get_peft_model
from safetensors import safe_open
from safetensors.torch import save_file, save_model

from lens_oracle import ROOT, load, measure, run_quietly, write_json

FAMILIES = ROOT / "test/fixtures/families"
TOKENS = 24
# Those of PEFT's `init_lora_weights` that need no data.
LORA_STARTS = [True, False, "gaussian", "Gaussian", "eva", "orthogonal", "mica", "nora", "pissa", "pissa_niter_4", "olora", "OLoRA"]

LINEAR = {"rope_type": "linear", "factor": 4}
YARN = {"rope_type": "yarn", "factor": 4, "rope_theta": 500}
LLAMA3 = {"rope_type": "llama3", "factor": 8, "low_freq_factor": 1, "high_freq_factor": 4}
PROPORTIONAL = {"rope_type": "proportional", "factor": 2, "rope_theta": 500}
BY_LAYER = {
    "full_attention": {"rope_type": "default", "rope_theta": 300},
    "sliding_attention": {"rope_type": "default", "rope_theta": 30},
}

ABSENT = "absent"

# Each replaces keys of the family's config.json, or removes them.
VARIANTS = [
    ("llama", {"rope_scaling": {}}),
    ("llama", {"rope_scaling": None}),
    ("llama", {"rope_scaling": LINEAR}),
    ("llama", {"rope_scaling": {"type": "linear", "factor": 4}, "rope_theta": 500}),
    ("llama", {"rope_theta": 500}),
    ("llama", {"rope_parameters": {}, "rope_theta": 500}),
    ("llama", {"rope_parameters": {**YARN, "type": "linear"}}),
    ("llama", {"rope_parameters": {**YARN, "original_max_position_embeddings": 256}, "original_max_position_embeddings": 16}),
    ("llama", {"rope_parameters": {**YARN, "factor": None, "original_max_position_embeddings": 64, "beta_fast": 0}}),
    ("llama", {"rope_parameters": LLAMA3}),
    ("llama", {"rope_parameters": LLAMA3, "original_max_position_embeddings": 16}),
    ("llama", {"rope_parameters": {"rope_type": "dynamic", "factor": 4}}),
    ("llama", {"partial_rotary_factor": 0.5}),
    ("llama", {"partial_rotary_factor": 0.5, "rope_scaling": LINEAR}),
    ("llama", {"sliding_window": 4}),
    ("llama", {"is_causal": False}),
    ("llama", {"per_layer_config": {"1": {"rms_norm_eps": 0.5}}}),
    ("mistral", {"rope_scaling": {}, "rope_parameters": {"rope_theta": 500}}),
    ("mistral", {"layer_types": ["full_attention", "sliding_attention", "full_attention"]}),
    ("qwen2", {"use_sliding_window": True, "sliding_window": 4, "max_window_layers": 1}),
    ("qwen3", {"rope_scaling": {}, "rope_parameters": YARN}),
    ("qwen3", {"rope_parameters": BY_LAYER}),
    ("qwen3.5-text", {"rope_scaling": {}}),
    ("qwen3.5-text", {"rope_parameters": {"rope_theta": 500}, "partial_rotary_factor": 0.5}),
    ("gemma2", {"rope_scaling": {}, "rope_parameters": {"rope_theta": 500}}),
    ("gemma2", {"hidden_act": "relu"}),
    ("gemma3", {"rope_scaling": {}, "rope_parameters": BY_LAYER}),
    ("gemma3", {"rope_scaling": LINEAR, "rope_parameters": BY_LAYER}),
    ("gemma3", {"rope_scaling": {"type": "linear", "factor": 4}}),
    ("gemma3", {"rope_scaling": None, "rope_parameters": {**LINEAR, "rope_theta": 500}}),
    ("gemma3", {"rope_scaling": YARN, "original_max_position_embeddings": 16}),
    ("gemma3", {"partial_rotary_factor": 0.5, "rope_scaling": None}),
    ("gemma3", {"attn_logit_softcapping": 1.0}),
    ("gpt-neox", {"rope_scaling": {}, "rope_parameters": {"rope_theta": 500, "partial_rotary_factor": 0.5}}),
    ("gpt-neox", {"rope_theta": 500, "partial_rotary_factor": 1.0}),
    ("gpt2", {"num_attention_heads": 2}),
    ("gpt2", {"num_hidden_layers": 2}),
    ("gpt2", {"reorder_and_upcast_attn": True}),
    ("qwen3-moe", {"norm_topk_prob": False, "use_sliding_window": True, "sliding_window": 4}),
    ("gemma4-moe", {"model_type": "gemma4_unified_text", "hidden_size_per_layer_input": 256}),
    ("gemma4-moe", {"per_layer_config": ABSENT, "global_head_dim": 32, "num_global_key_value_heads": 1}),
    ("gemma4-moe", {"layer_types": None, "rope_parameters": None, "partial_rotary_factor": 0.5}),
    ("gemma4-moe", {"rope_parameters": {**BY_LAYER, "full_attention": PROPORTIONAL}, "partial_rotary_factor": 0.5}),
    ("gemma4-moe", {"use_bidirectional_attention": "all"}),
    ("gpt-oss", {"rope_scaling": None, "layer_types": None, "hidden_act": "relu"}),
    ("phi3", {"rope_scaling": {"type": "su", "factor": 16, "short_factor": [2] * 6, "long_factor": [3] * 6}}),
    ("phi3", {"rope_scaling": None, "partial_rotary_factor": 1.0, "sliding_window": None}),
    ("phi3", {"rope_scaling": LINEAR}),
    ("olmo3", {"rope_scaling": ABSENT, "rope_theta": ABSENT, "rope_parameters": {**BY_LAYER, "full_attention": YARN}}),
    ("olmo3", {"rope_theta": 500}),
    ("smollm3", {"layer_types": None, "no_rope_layers": None, "no_rope_layer_interval": 2, "use_sliding_window": True, "sliding_window": 4}),
]


def ids_of(family):
    return json.loads((FAMILIES / family / "expected.json").read_text())["texts"][0]["ids"][:TOKENS]


def last_layer(model, ids):
    return [float(f"{value:.7g}") for value in measure(model, ids)["logprob"][:, -1].tolist()]


def variant(family, change):
    """`logprob` is None where Transformers fails."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(shutil.copytree(FAMILIES / family, scratch, dirs_exist_ok=True)) / "config.json"
        config = {**json.loads(path.read_text()), **change}
        write_json(path, {key: value for key, value in config.items() if value != ABSENT})
        try:
            logprob = last_layer(load(scratch), ids_of(family))
        except Exception as error:
            print(family, change, "fails:", repr(error)[:100])
            logprob = None
    return {"family": family, "change": change, "logprob": logprob}


def dropped_by_save_model(family):
    """Of two tied tensors, `save_model` keeps one. Its metadata maps the other's name to that one's."""
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(FAMILIES / family, scratch, dirs_exist_ok=True)
        model, path = load(FAMILIES / family), Path(scratch) / "model.safetensors"
        save_model(model, path)
        assert last_layer(load(scratch), ids_of(family)) == last_layer(model, ids_of(family))
        with safe_open(path, "pt") as file:
            return file.metadata()


def start_keeps_base(start):
    model = load(FAMILIES / "llama")
    layer = model.model.layers[0].self_attn.q_proj
    before = layer.weight.clone()
    get_peft_model(model, LoraConfig(r=2, target_modules=["q_proj"], init_lora_weights=start))
    return layer.weight.equal(before)


def write_unpacked_experts():
    """The first two experts of gpt-oss's first block, as Transformers holds and saves them once they are unpacked."""
    tensors = load(FAMILIES / "gpt-oss").state_dict()
    first = {name: tensor[:2].bfloat16() for name, tensor in tensors.items() if ".0.mlp.experts." in name}
    save_file(first, ROOT / "test/fixtures/gpt-oss-experts.safetensors")


if __name__ == "__main__":
    run_quietly()
    write_unpacked_experts()
    fixture = {
        "variants": [variant(*case) for case in VARIANTS],
        "startKeepsBase": [[start, start_keeps_base(start)] for start in LORA_STARTS],
        "saveModel": {family: dropped_by_save_model(family) for family in ["gpt2", "llama", "gemma3", "qwen3.5"]},
    }
    write_json(ROOT / "test/fixtures/config-variants.json", fixture)
