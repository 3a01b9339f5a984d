"""Usage: large.py FOLDER. Writes a random checkpoint of Qwen3-0.6B's shape as one 2.4 GB file, with its lens."""

import shutil
import sys
from pathlib import Path

import torch
from transformers import Qwen3Config, Qwen3ForCausalLM

from lens_oracle import ROOT, expected_text, load, run_quietly, write_json

folder = Path(sys.argv[1])
run_quietly(threads=2)
torch.manual_seed(0)
config = Qwen3Config(
    vocab_size=151_936,
    hidden_size=1024,
    intermediate_size=3072,
    num_hidden_layers=28,
    num_attention_heads=16,
    num_key_value_heads=8,
    head_dim=128,
    max_position_embeddings=40_960,
    rope_parameters={"rope_type": "default", "rope_theta": 1e6},
    tie_word_embeddings=True,
)
model = Qwen3ForCausalLM(config)
with torch.no_grad():
    for name, parameter in model.named_parameters():
        if "norm" in name:
            parameter.uniform_(0.5, 1.5)
    # Sharp enough for the entropies to vary.
    model.model.norm.weight.mul_(6)
model.save_pretrained(folder, max_shard_size="5GB")
del model

for name in ["tokenizer.json", "tokenizer_config.json"]:
    shutil.copy(ROOT / "test/fixtures/families/qwen3" / name, folder)
ids = torch.randint(config.vocab_size, (24,)).tolist()
write_json(folder / "expected.json", expected_text(load(folder), ids))
