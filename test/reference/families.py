"""Writes test/fixtures/families: a tiny random checkpoint of each family, and its lens in Transformers.

Usage: families.py [NAME ...]
"""

import copy
import itertools
import json
import random
import shutil
import sys
import tempfile
import zlib
from pathlib import Path

import torch
from safetensors.torch import save_file
from transformers import AutoConfig

from families_catalogue import FAMILIES
from families_tokenizers import VOCABULARY, build_tokenizer, write_tokenizer
from lens_oracle import ROOT, expected_text, load, measure, model_class, router_outputs, run_quietly, write_json

# Nats. The tests allow an error of 0.002.
SMALLEST_ABLATION_EFFECT = 0.05
SMALLEST_ENTROPY_RANGE = 1.0
# Between the logits of two experts whose order matters. Rounding to float32 moves one by about 1e-5.
SMALLEST_ROUTER_GAP = 0.005


def text_config(config):
    return config.get("text_config", config)


def randomise(name, parameter, model):
    """Draws weights at which attention is selective, norm gains are uneven and the output is peaked."""
    if name.endswith("A_log"):
        # Decay rates from slow to fast, so that the recurrent state remembers distant tokens.
        parameter.copy_(torch.linspace(-4, 0, len(parameter)))
    elif name.endswith("bias"):
        parameter.normal_(std=0.3)
    elif name.endswith("sinks"):
        parameter.normal_(mean=1.5)
    elif name.endswith("router.scale"):
        # Gemma 4 divides the router's input by √hidden.
        parameter.uniform_(4, 8)
    elif name.endswith("q_norm.weight") and model.config.model_type.startswith("gemma4"):
        # Nothing else scales its attention.
        parameter.uniform_(0.2, 0.6)
    elif name.endswith("model.norm.weight") and model.config.model_type.startswith("gemma4"):
        # At a gain of 1 its output is too flat.
        parameter.uniform_(1, 2)
    elif ".experts." in name:
        parameter.normal_(std=1.2 * parameter.shape[-1] ** -0.5)
    elif parameter.ndim == 1:
        # A gain starts at 1, or at 0 in the families that add 1 to it.
        parameter.add_(torch.rand_like(parameter) - 0.5)
    elif parameter is model.get_output_embeddings().weight or parameter is model.get_input_embeddings().weight:
        # Gemma multiplies its embeddings by √hidden, which would drown what the layers write.
        parameter.normal_(std=0.3 if "gemma" in model.config.model_type else 0.5)
    else:
        parameter.normal_(std=1.2 * parameter[0].numel() ** -0.5)


def published_name(name, renames):
    prefix = next((prefix for prefix in renames if name.startswith(prefix)), None)
    return name if prefix is None else renames[prefix] + name.removeprefix(prefix)


def one_by_one(name, stack):
    """Stacked experts as Qwen3-MoE publishes them."""
    at, projection = name.rsplit(".", 1)
    parts = ["gate_proj", "up_proj"] if projection == "gate_up_proj" else [projection]
    return {
        f"{at}.{expert}.{part}.weight": matrix.clone()
        for expert, whole in enumerate(stack)
        for part, matrix in zip(parts, whole.chunk(len(parts)))
    }


def random_mxfp4(name, stack):
    """Every code is as likely as any other, and the scales differ from block to block."""
    experts, inputs, outputs = stack.shape
    shape = (experts, outputs, inputs // 32)
    return {
        f"{name}_blocks": torch.randint(256, (*shape, 16), dtype=torch.uint8),
        f"{name}_scales": torch.randint(121, 124, shape, dtype=torch.uint8),
    }


EXPERT_LAYOUTS = {"stacked": lambda name, stack: {name: stack}, "one by one": one_by_one, "mxfp4": random_mxfp4}


@torch.no_grad()
def random_tensors(folder, family):
    config = AutoConfig.from_pretrained(folder)
    model = model_class(config).from_config(config, dtype=torch.float32)
    tensors = dict(family.unused_tensors)
    for name, parameter in model.named_parameters():
        randomise(name, parameter, model)
        # Qwen3.5 publishes these two in F32 among its BF16 tensors.
        dtype = torch.float32 if name.endswith(("A_log", "linear_attn.norm.weight")) else family.dtype
        layout = family.experts if ".experts." in name and parameter.ndim == 3 else "stacked"
        tensors |= EXPERT_LAYOUTS[layout](published_name(name, family.renames), parameter.to(dtype))
    for name, buffer in model.named_buffers():
        if name.endswith("layer_scalar"):
            tensors[published_name(name, family.renames)] = buffer.uniform_(0.5, 1.2).to(family.dtype)
    return tensors


def write_weights(folder, tensors, shards):
    if shards == 1:
        save_file(tensors, folder / "model.safetensors", {"format": "pt"})
        return
    files = [f"model-{shard + 1:05}-of-{shards:05}.safetensors" for shard in range(shards)]
    weight_map = {name: files[index * shards // len(tensors)] for index, name in enumerate(tensors)}
    for file in files:
        save_file({name: tensors[name] for name in tensors if weight_map[name] == file}, folder / file, {"format": "pt"})
    index = {"metadata": {"total_size": sum(tensor.nbytes for tensor in tensors.values())}, "weight_map": weight_map}
    write_json(folder / "model.safetensors.index.json", index, indent=2)


def write_checkpoint(folder, family):
    style = family.tokenizer
    tokenizer = build_tokenizer(style)
    write_tokenizer(folder, tokenizer, style)

    end_ids = [tokenizer.token_to_id(token) for token in [style.eos, *family.more_end_tokens]]
    token_ids = {"bos_token_id": tokenizer.token_to_id(style.bos or style.special[0]), "eos_token_id": end_ids[0]}
    config = copy.deepcopy(family.config)
    text_config(config).update(token_ids)
    write_json(folder / "config.json", config, indent=2)
    generation = {**token_ids, "eos_token_id": end_ids if family.more_end_tokens else end_ids[0]}
    write_json(folder / "generation_config.json", generation, indent=2)

    write_weights(folder, random_tensors(folder, family), family.shards)


def random_texts(seed, long_text):
    """The second text branches from the first after 23 tokens."""
    rng = random.Random(seed)

    def draw(count):
        return [rng.randrange(VOCABULARY) for _ in range(count)]

    first = draw(40)
    second = first[:23] + [(first[23] + 1) % VOCABULARY] + draw(6)
    return [first, second] + ([draw(150)] if long_text else [])


def ablation_effect(folder, change, expected):
    """The largest move of a log-probability when the config is changed."""
    with tempfile.TemporaryDirectory() as temporary:
        changed = Path(shutil.copytree(folder, temporary, dirs_exist_ok=True))
        config = json.loads((changed / "config.json").read_text())
        text_config(config).update(change)
        write_json(changed / "config.json", config)
        return largest_move(load(changed), expected)


@torch.no_grad()
def filling_effect(folder, ending, value, expected):
    """The same when every tensor whose name has this ending is filled with one value."""
    model = load(folder)
    for name, tensor in model.state_dict().items():
        if name.endswith(ending):
            tensor.fill_(value)
    return largest_move(model, expected)


def largest_move(model, expected):
    return (measure(model, expected["ids"])["logprob"] - torch.tensor(expected["logprob"])).abs().max().item()


def smallest_router_gap(model, ids):
    """Among the chosen experts and the best of the others."""
    gaps = [torch.inf]
    for scores, _, experts in filter(None, router_outputs(model, ids)):
        logits = scores.log() if model.config.model_type.startswith("gemma4") else scores
        gaps.append(logits.topk(experts.shape[1] + 1).values.diff().abs().min().item())
    return min(gaps)


def check_sensitivity(name, folder, family, expected):
    """A near-uniform model, or a feature that moves nothing, would let a wrong implementation pass."""
    entropy = torch.tensor(expected["entropy"])
    entropy_range = (entropy.amax(0) - entropy.amin(0)).min().item()
    effects = [ablation_effect(folder, change, expected) for change in family.ablations]
    effects += [filling_effect(folder, ending, value, expected) for ending, value in family.neutral_values.items()]
    print(f"{name}: entropy range {entropy_range:.2f}, ablations {[round(effect, 2) for effect in effects]}")
    assert entropy_range > SMALLEST_ENTROPY_RANGE
    assert all(effect > SMALLEST_ABLATION_EFFECT for effect in effects)


def main():
    run_quietly()
    for name in sys.argv[1:] or FAMILIES:
        family, folder = FAMILIES[name], ROOT / "test/fixtures/families" / name
        seed = zlib.crc32(name.encode())
        drawn = random_texts(seed, family.long_text)
        for attempt in itertools.count():
            torch.manual_seed(seed + attempt)
            shutil.rmtree(folder, ignore_errors=True)
            write_checkpoint(folder, family)
            model = load(folder)
            if all(smallest_router_gap(model, ids) > SMALLEST_ROUTER_GAP for ids in drawn):
                break

        texts = [expected_text(model, ids) for ids in drawn]
        check_sensitivity(name, folder, family, texts[0])
        write_json(folder / "expected.json", {"texts": texts})


if __name__ == "__main__":
    main()
