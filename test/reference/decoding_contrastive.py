"""Writes test/fixtures/decoding/contrastive.json: contrastive decoding by its authors' code, on real GPT-2.

Their code is a fork of Transformers 4.20, so run this on a clone of github.com/XiangLi1999/ContrastiveDecoding:

    pip install --target old huggingface_hub==0.8.1 --no-deps
    PYTHONPATH=old:CLONE/transformers/src python decoding_contrastive.py CLONE GPT2_FOLDER

GPT-2 is its own amateur, so that the test downloads no second model. A third folder names another amateur.
"""

import ast
import contextlib
import io
import sys
import types
from pathlib import Path

# The fork's version check refuses today's tokenizers package, which it does not use here.
sys.modules["transformers.dependency_versions_check"] = types.SimpleNamespace(dep_version_check=lambda *_: None)

import torch
from safetensors.torch import load_file
from tokenizers import Tokenizer
from transformers import GPT2Config, GPT2LMHeadModel

from decoding_prompts import write_fixture

MAX_TOKENS = 12
# The prompts are model-written. After each, enough tokens are plausible to fill the beam.
CASES = [
    ("In a surprising result, researchers found that the", "", {}),
    ("The lighthouse keeper opened the door and saw a", ",temperature=1,width=3", {"student_temperature": 1.0, "num_beams": 3}),
    ("My grandmother always kept a small", ",hide-prompt=false", {"hide": False}),
]


def load(folder):
    model = GPT2LMHeadModel(GPT2Config.from_json_file(folder / "config.json")).eval()
    weights = {name.removeprefix("transformer."): each for name, each in load_file(folder / "model.safetensors").items()}
    missing = model.transformer.load_state_dict(weights, strict=False).missing_keys
    assert all(name.endswith(("attn.bias", "masked_bias")) for name in missing), missing
    return model


def prompt_hider(clone):
    """Their script's function that hides the prompt. The script as a whole needs packages that this does not."""
    name = "ignore_prefix_prepare_inputs_for_generation"
    script = ast.parse((clone / "text-generation" / "run_generation.py").read_text())
    scope = {}
    exec(ast.unparse(next(node for node in script.body if getattr(node, "name", None) == name)), scope)
    return scope[name]


def generate(expert, amateur, hider, ids, hide=True, **settings):
    """With the arguments that their run_generation.py passes."""
    vars(amateur).pop("prepare_inputs_for_generation", None)
    if hide:
        amateur.prepare_inputs_for_generation = hider
    with contextlib.redirect_stdout(io.StringIO()):
        output = expert.generate(
            input_ids=torch.tensor([ids]),
            max_length=len(ids) + MAX_TOKENS,
            min_length=len(ids) + MAX_TOKENS,
            top_k=0,
            min_prob=0.0,
            do_sample=False,
            student_lm=amateur,
            teacher_student=True,
            model_kwargs_student={},
            st_coef=1.0,
            **{"num_beams": 5, "student_temperature": 0.5, **settings},
        )
    return output[0, len(ids) :].tolist()


@torch.inference_mode()
def main(clone, expert_folder, amateur_folder=None):
    expert, amateur = load(expert_folder), load(amateur_folder or expert_folder)
    tokenizer = Tokenizer.from_file(str(expert_folder / "tokenizer.json"))
    hider = prompt_hider(clone)
    cases = [
        {
            "spec": f"contrastive-decoding-beam:amateur{arguments}",
            "prompt": prompt,
            "maxTokens": MAX_TOKENS,
            "ids": generate(expert, amateur, hider, tokenizer.encode(prompt).ids, **settings),
        }
        for prompt, arguments, settings in CASES
    ]
    write_fixture("contrastive.json", {"generations": cases})


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
