"""Writes test/fixtures/gguf: a tiny GGUF file of each family with its lens in Transformers, and samples of each type.

Usage: gguf_fixtures.py LLAMA_CPP_BIN [NAME ...]

Each model is first run in llama.cpp, so that the files are right by more than agreeing with our reader.
"""

import copy
import dataclasses
import hashlib
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

import gguf
import numpy as np
import torch
from gguf import GGMLQuantizationType as Type
from transformers import AutoTokenizer

from families import random_texts, text_config, write_checkpoint
from families_catalogue import FAMILIES, FULL, OLMO3_YARN, SLIDING
from gguf_convert import convert, write_gguf
from lens_oracle import ROOT, expected_text, load, run_quietly, write_json

FIXTURES = ROOT / "test/fixtures/gguf"
PROMPT = "The river runs past the old mill, and then it turns to the east, where nobody has ever followed it for long."
# In logits. llama.cpp takes GELU from a table of 16-bit floats, which is most of this.
LARGEST_DIFFERENCE = 0.02

# Changes to the tiny checkpoints' configs, to make them smaller, or where a GGUF file cannot say what they set.
CHANGES = {
    "gpt2": {"n_positions": 128, "n_ctx": 128},
    "gpt-neox": {"num_hidden_layers": 2},
    "gpt-neox-serial": {"hidden_act": "gelu", "num_hidden_layers": 1},
    "llama": {"num_hidden_layers": 2},
    "llama3": {"num_hidden_layers": 2},
    "mistral": {"sliding_window": None, "num_hidden_layers": 1},
    "qwen2": {"use_sliding_window": False, "intermediate_size": 64},
    "qwen3": {"num_hidden_layers": 2},
    "qwen3-yarn": {"num_hidden_layers": 2},
    "qwen3-moe": {"mlp_only_layers": []},
    "qwen3.5": {
        "num_hidden_layers": 2,
        "layer_types": ["linear_attention", FULL],
        "linear_key_head_dim": 32,
        "linear_value_head_dim": 32,
        "linear_num_value_heads": 6,
    },
    "qwen3.5-moe": {"linear_key_head_dim": 16},
    "gemma2": {"query_pre_attn_scalar": 16},
    "gemma3": {"query_pre_attn_scalar": 16, "sliding_window_pattern": 6, "num_hidden_layers": 6, "intermediate_size": 32},
    "gemma4": {},
    "gemma4-moe": {},
    "gpt-oss": {"swiglu_limit": 7.0},
    "phi3": {},
    "olmo2": {},
    "olmo3": {
        "num_hidden_layers": 4,
        "layer_types": [SLIDING] * 3 + [FULL],
        "rope_scaling": {**OLMO3_YARN, "attention_factor": 1 + 0.1 * np.log(OLMO3_YARN["factor"])},
    },
    "smollm3": {"num_hidden_layers": 4, "layer_types": [FULL] * 4, "no_rope_layers": [1, 1, 1, 0]},
    "granite": {},
}
# Where llama.cpp is known to differ from Transformers, it is compared with Transformers changed in the same way.
AS_LLAMA_CPP = {
    "gpt-neox": {"hidden_act": "gelu_new"},
    "gpt-neox-serial": {"hidden_act": "gelu_new"},
    "gpt-oss": {"rope_scaling": {**FAMILIES["gpt-oss"].config["rope_scaling"], "truncate": True}},
    "phi3": {"sliding_window": None},
}
# The rest are Q8_0, which is small and reaches the blocks of rearranged tensors.
MATRIX_TYPES = {"gpt-neox-serial": Type.F16, "mistral": Type.BF16}

QUANTISED = "Q8_0 Q4_0 Q4_1 Q5_0 Q5_1 Q2_K Q3_K Q4_K Q5_K Q6_K IQ4_NL IQ4_XS MXFP4".split()


def llama_cpp(program, *arguments):
    done = subprocess.run([Path(sys.argv[1]) / program, *map(str, arguments)], capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stderr[-2000:]


def rounded(values, kind):
    return gguf.quants.dequantize(gguf.quants.quantize(values, kind), kind)


@torch.no_grad()
def tiny_model(folder, name, changes):
    """Its matrices are rounded to the type that the file will have, so that the file holds them exactly."""
    config = copy.deepcopy(FAMILIES[name].config)
    text_config(config).update(changes)
    torch.manual_seed(zlib.crc32(name.encode()))
    write_checkpoint(folder, dataclasses.replace(FAMILIES[name], config=config))
    model = load(folder)
    for key, parameter in model.named_parameters():
        matrix = parameter.T if name == "gpt2" and ".h." in key and parameter.ndim == 2 else parameter
        is_packed = name == "gpt-oss" and ".experts." in key
        if matrix.ndim > 1 and matrix.shape[-1] % 32 == 0 and not is_packed:
            matrix.copy_(torch.from_numpy(rounded(matrix.contiguous().numpy(), MATRIX_TYPES.get(name, Type.Q8_0))))
    return model, AutoTokenizer.from_pretrained(folder)


def smallest_exact_type(name, key, values):
    """As llama-quantize does, this leaves vectors and routers as they are."""
    kind = Type.MXFP4 if name == "gpt-oss" and "_exps" in key else MATRIX_TYPES.get(name, Type.Q8_0)
    if values.ndim == 1 or values.shape[-1] % 32 or "gate_inp" in key or not key.endswith("weight"):
        return Type.F32
    return kind if np.array_equal(rounded(values, kind), values) else Type.F32


@torch.inference_mode()
def difference_from_llama_cpp(path, model):
    """In the logits after PROMPT, as llama.cpp tokenises it."""
    exact = ["-ctk", "f32", "-ctv", "f32", "-fa", "off", "-c", 256, "-t", 1, "--no-warmup"]
    with tempfile.TemporaryDirectory() as output:
        llama_cpp("llama-debug", "-m", path, "-p", PROMPT, "--save-logits", "--logits-output-dir", output, *exact)
        saved = Path(output) / f"llamacpp-{path.stem}"
        ids, logits = np.fromfile(f"{saved}-tokens.bin", np.int32), np.fromfile(f"{saved}.bin", np.float32)
    assert len(ids) > 20
    return np.abs(model(input_ids=torch.tensor([ids.tolist()])).logits[0, -1].numpy() - logits).max()


def write_family(name, folder):
    model, tokenizer = tiny_model(folder, name, CHANGES[name])
    metadata, tensors = convert(model, tokenizer)
    write_gguf(folder / "floats.gguf", metadata, tensors)
    peer = tiny_model(folder, name, CHANGES[name] | AS_LLAMA_CPP[name])[0] if name in AS_LLAMA_CPP else model
    difference = difference_from_llama_cpp(folder / "floats.gguf", peer)
    print(f"{name}: llama.cpp's logits are within {difference:.1e} of Transformers'", flush=True)
    assert difference < LARGEST_DIFFERENCE

    metadata["general.file_type"] = int(gguf.LlamaFileType[f"MOSTLY_{MATRIX_TYPES.get(name, Type.Q8_0).name}"])
    write_gguf(FIXTURES / f"{name}.gguf", metadata, tensors, lambda key, values: smallest_exact_type(name, key, values))
    write_json(FIXTURES / f"{name}.json", expected_text(model, random_texts(name, False)[0][:24]))


def write_types(folder):
    """For each type, rows from llama-quantize and rows of random bits, with a checksum of gguf's floats for each row."""
    rng = np.random.default_rng(1)
    model, tokenizer = tiny_model(folder, "qwen3", {"num_hidden_layers": 1, "intermediate_size": 512})
    metadata, tensors = convert(model, tokenizer)
    name = "blk.0.ffn_down.weight"
    tensors[name] = rng.standard_t(4, tensors[name].shape).astype(np.float32)
    write_gguf(folder / "floats.gguf", metadata, tensors)
    writer, checksums = gguf.GGUFWriter(FIXTURES / "types.gguf", "samples"), {}
    for kind in ["F16", "BF16", *QUANTISED]:
        llama_cpp("llama-quantize", "--tensor-type", f"ffn_down={kind}", folder / "floats.gguf", folder / "packed.gguf", "Q8_0", 1)
        packed = next(tensor for tensor in gguf.GGUFReader(folder / "packed.gguf").tensors if tensor.name == name)
        assert packed.tensor_type == Type[kind], (kind, packed.tensor_type)
        rows = list(packed.data[:3].view(np.uint8))
        while len(rows) < 6:
            row = rng.integers(256, size=len(rows[0]), dtype=np.uint8)
            row[1::2] &= 0xBF if kind.endswith("F16") else 0xFF
            with np.errstate(all="ignore"):
                rows += [row] * bool(np.isfinite(gguf.quants.dequantize(row, Type[kind])).all())
        writer.add_tensor(kind, np.stack(rows), raw_dtype=Type[kind])
        checksums[kind] = [hashlib.sha256(gguf.quants.dequantize(row, Type[kind]).tobytes()).hexdigest()[:16] for row in rows]
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()
    write_json(FIXTURES / "types.json", checksums)


def main():
    run_quietly()
    FIXTURES.mkdir(exist_ok=True)
    for name in sys.argv[2:] or [*CHANGES, "types", "split"]:
        with tempfile.TemporaryDirectory() as folder:
            if name == "types":
                write_types(Path(folder))
            elif name == "split":
                llama_cpp("llama-gguf-split", "--split-max-tensors", 8, FIXTURES / "llama3.gguf", FIXTURES / "split")
            else:
                write_family(name, Path(folder))


if __name__ == "__main__":
    main()
