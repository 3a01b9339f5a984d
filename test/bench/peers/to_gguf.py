"""Usage: to_gguf.py MODEL f32|q8_0 OUTPUT. Writes a GPT-2 checkpoint in llama.cpp's format."""

import json
import sys

import gguf
from transformers import AutoModelForCausalLM, AutoTokenizer

name, kind, output = sys.argv[1:]
model = AutoModelForCausalLM.from_pretrained(name)
config = model.config
writer = gguf.GGUFWriter(output, "gpt2")
writer.add_block_count(config.n_layer)
writer.add_context_length(config.n_positions)
writer.add_embedding_length(config.n_embd)
writer.add_feed_forward_length(4 * config.n_embd)
writer.add_head_count(config.n_head)
writer.add_layer_norm_eps(config.layer_norm_epsilon)

pieces = json.loads(AutoTokenizer.from_pretrained(name).backend_tokenizer.to_str())["model"]
writer.add_tokenizer_model("gpt2")
writer.add_tokenizer_pre("gpt-2")
writer.add_token_list(sorted(pieces["vocab"], key=pieces["vocab"].get))
writer.add_token_types([gguf.TokenType.NORMAL] * config.eos_token_id + [gguf.TokenType.CONTROL])
writer.add_token_merges([" ".join(pair) for pair in pieces["merges"]])
writer.add_bos_token_id(config.bos_token_id)
writer.add_eos_token_id(config.eos_token_id)

names = gguf.get_tensor_name_map(gguf.MODEL_ARCH.GPT2, config.n_layer)
for key, parameter in model.named_parameters():
    # GPT-2 stores its blocks' matrices transposed.
    values = (parameter.T if parameter.ndim == 2 and ".h." in key else parameter).detach().contiguous().numpy()
    dtype = None
    if kind == "q8_0" and values.ndim == 2 and "wpe" not in key:
        dtype = gguf.GGMLQuantizationType.Q8_0
        values = gguf.quants.quantize(values, dtype)
    writer.add_tensor(names.get_name(key, try_suffixes=(".weight", ".bias")), values, raw_dtype=dtype)

writer.write_header_to_file()
writer.write_kv_data_to_file()
writer.write_tensors_to_file()
writer.close()
