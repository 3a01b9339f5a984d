"""Usage: published.py MODEL FILE. Writes the lens of a chat, for a checkpoint that is too large for the tests."""

import sys
from pathlib import Path

import torch
from huggingface_hub import snapshot_download
from transformers import AutoModelForCausalLM, PreTrainedTokenizerFast

from lens import TEXTS
from lens_oracle import expected_text, run_quietly, write_json

# Model-written. The system prompt keeps a template from writing a long one of its own.
MESSAGES = [
    {"role": "system", "content": "Be brief."},
    {"role": "user", "content": "Where is the Eiffel Tower?"},
    {"role": "assistant", "content": TEXTS[0]},
]


def load_lazily(folder):
    """Computes in float32, but widens only the block that is running."""
    model = AutoModelForCausalLM.from_pretrained(folder, dtype="auto", attn_implementation="eager").eval()
    for module in [model.model.embed_tokens, model.model.norm, model.lm_head]:
        module.float()
    stored = {parameter: parameter.data for parameter in model.model.layers.parameters()}

    def hold(block, convert):
        for parameter in block.parameters():
            parameter.data = convert(stored[parameter])

    for block in model.model.layers:
        block.register_forward_pre_hook(lambda own, _: hold(own, torch.Tensor.float))
        block.register_forward_hook(lambda own, *_: hold(own, lambda tensor: tensor))
    return model


if __name__ == "__main__":
    run_quietly()
    folder = snapshot_download(sys.argv[1])
    ids = PreTrainedTokenizerFast.from_pretrained(folder).apply_chat_template(MESSAGES)["input_ids"]
    write_json(Path(sys.argv[2]), {"messages": MESSAGES, **expected_text(load_lazily(folder), ids)})
