"""Writes files with llama-quantize, each with its lens in Transformers on the dequantised weights.

Usage: gguf_quantised.py LLAMA_CPP_BIN FOLDER [smollm2|wide[:TYPE] ...]

Then `npx tsx test/reference/gguf-agreement.ts FOLDER` holds Decode Lens against them. SmolLM2's width is no multiple
of 256, so llama-quantize gives most of its tensors other types than the K types. `wide` is therefore SmolLM2 with its
stream padded from 576 to 768 by zeros, and then turned by a random rotation: the same function, in full rows.
"""

import hashlib
import math
import sys
from pathlib import Path

import gguf
import torch
from transformers import AutoModelForCausalLM, AutoTokenizer

from gguf_convert import convert, write_gguf
from gguf_fixtures import QUANTISED, llama_cpp
from lens_oracle import expected_text, load, run_quietly, write_json

SMOLLM2 = "HuggingFaceTB/SmolLM2-135M-Instruct"
TYPES = {"smollm2": ["F32", "BF16", "Q8_0", "Q4_0", "Q4_K_M"], "wide": ["Q4_K_M", "mixed"]}
# The blocks of `mixed` take the quantised types in turn.
EVERY_TYPE = [word for block in range(30) for word in ["--tensor-type", rf"blk\.{block}\.={QUANTISED[block % len(QUANTISED)]}"]]
TEXT = (
    "The harbour town grew up around a single stone bridge, built in 1743 to carry wool from the hills to the sea. "
    "When the railway came, the trade moved inland, and the warehouses stood empty for almost a century. "
    "Today they hold a library, two schools and a market that opens every Saturday."
)


@torch.no_grad()
def widened(model):
    """Each norm's gain moves into the matrices that read it, and so a rotation of the stream changes nothing."""
    narrow, config = model.state_dict(), model.config.to_dict()
    hidden = config["hidden_size"]
    config |= {"hidden_size": 768, "num_attention_heads": 12, "num_key_value_heads": 4, "tie_word_embeddings": False}
    config["rms_norm_eps"] *= hidden / 768
    wide = AutoModelForCausalLM.from_config(type(model.config)(**config), dtype=torch.float32, attn_implementation="eager")
    torch.manual_seed(0)
    rotation = torch.linalg.qr(torch.randn(768, 768))[0][:hidden]
    for name, parameter in wide.named_parameters():
        if name.endswith("norm.weight"):
            parameter.fill_(math.sqrt(hidden / 768))
            continue
        if "o_proj" in name or "down_proj" in name:
            matrix = rotation.T @ narrow[name]
        elif "embed_tokens" in name:
            matrix = narrow[name] @ rotation
        else:
            block = ".".join(name.split(".")[:3])
            norm = "model.norm" if "lm_head" in name else f"{block}.{'input' if 'attn' in name else 'post_attention'}_layernorm"
            matrix = (narrow[name] * narrow[f"{norm}.weight"]) @ rotation
        parameter.zero_()[: matrix.shape[0], : matrix.shape[1]] = matrix
    ids = torch.arange(100, 120).unsqueeze(0)
    torch.testing.assert_close(wide(ids).logits, model(ids).logits, atol=0.01, rtol=0)
    return wide.eval()


def checksums(path):
    """Of gguf's floats for each quantised tensor."""
    tensors = (tensor for tensor in gguf.GGUFReader(path).tensors if tensor.tensor_type.name != "F32")
    return {tensor.name: hashlib.sha256(gguf.quants.dequantize(tensor.data, tensor.tensor_type)).hexdigest() for tensor in tensors}


def main():
    run_quietly()
    folder, tokenizer = Path(sys.argv[2]), AutoTokenizer.from_pretrained(SMOLLM2)
    for request in sys.argv[3:] or TYPES:
        name, *chosen = request.split(":")
        floats = folder / f"{name}-F32.gguf"
        if not floats.exists():
            write_gguf(floats, *convert(widened(load(SMOLLM2)) if name == "wide" else load(SMOLLM2), tokenizer, "smollm"))
        for kind in chosen or TYPES[name]:
            path = folder / f"{name}-{kind}.gguf"
            if not path.exists():
                options, mix = (EVERY_TYPE, "Q8_0") if kind == "mixed" else ([], kind)
                llama_cpp("llama-quantize", *options, floats, path, mix, 1)
            model = AutoModelForCausalLM.from_pretrained(folder, gguf_file=path.name, dtype=torch.float32, attn_implementation="eager")
            write_json(path.with_suffix(".json"), {**expected_text(model.eval(), tokenizer.encode(TEXT)), "checksums": checksums(path)})
            print(path.name, flush=True)


if __name__ == "__main__":
    main()
