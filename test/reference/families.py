"""Writes test/fixtures/families: a tiny random checkpoint of each family, and its lens in Transformers.

Usage: families.py [NAME ...]
"""

import copy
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
from lens_oracle import ROOT, expected_text, load, measure, model_class, run_quietly, write_json

# Nats. The tests allow an error of 0.002.
SMALLEST_ABLATION_EFFECT = 0.05
SMALLEST_ENTROPY_RANGE = 1.0


def text_config(config):
    return config.get("text_config", config)


def randomise(name, parameter, model):
    """Draws weights at which attention is selective, norm gains are uneven and the output is peaked."""
    if name.endswith("A_log"):
        # Decay rates from slow to fast, so that the recurrent state remembers distant tokens.
        parameter.copy_(torch.linspace(-4, 0, len(parameter)))
    elif name.endswith("bias"):
        parameter.normal_(std=0.3)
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


@torch.no_grad()
def random_tensors(folder, family):
    config = AutoConfig.from_pretrained(folder)
    model = model_class(config).from_config(config, dtype=torch.float32)
    tensors = dict(family.unused_tensors)
    for name, parameter in model.named_parameters():
        randomise(name, parameter, model)
        # Qwen3.5 publishes these two in F32 among its BF16 tensors.
        dtype = torch.float32 if name.endswith(("A_log", "linear_attn.norm.weight")) else family.dtype
        tensors[published_name(name, family.renames)] = parameter.to(dtype)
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
        logprob = measure(load(changed), expected["ids"])["logprob"]
    return (logprob - torch.tensor(expected["logprob"])).abs().max().item()


def check_sensitivity(name, folder, family, expected):
    """A near-uniform model, or a feature that moves nothing, would let a wrong implementation pass."""
    entropy = torch.tensor(expected["entropy"])
    entropy_range = (entropy.amax(0) - entropy.amin(0)).min().item()
    effects = [ablation_effect(folder, change, expected) for change in family.ablations]
    print(f"{name}: entropy range {entropy_range:.2f}, ablations {[round(effect, 2) for effect in effects]}")
    assert entropy_range > SMALLEST_ENTROPY_RANGE
    assert all(effect > SMALLEST_ABLATION_EFFECT for effect in effects)


def main():
    run_quietly()
    for name in sys.argv[1:] or FAMILIES:
        family, folder = FAMILIES[name], ROOT / "test/fixtures/families" / name
        seed = zlib.crc32(name.encode())
        torch.manual_seed(seed)
        shutil.rmtree(folder, ignore_errors=True)
        write_checkpoint(folder, family)

        model = load(folder)
        texts = [expected_text(model, ids) for ids in random_texts(seed, family.long_text)]
        check_sensitivity(name, folder, family, texts[0])
        write_json(folder / "expected.json", {"texts": texts})


if __name__ == "__main__":
    main()
