"""Usage: llama_peer.py F32_FILE TYPE THREADS

Runs a GGUF file in llama.cpp, quantised first unless TYPE is F32. For each line of JSON that it reads, it evaluates the
ids of `prompt` at once and then those of `tokens` one at a time, with no sampling. It answers with the seconds that each
took, at the better of llama.cpp's two ways to compute attention.
"""

import ctypes
import json
import os
import sys
import time

import llama_cpp

source, kind, threads = sys.argv[1], sys.argv[2], int(sys.argv[3])
path = source.replace("F32.gguf", f"{kind}.gguf")
silence = llama_cpp.llama_log_callback(lambda *_: None)
llama_cpp.llama_log_set(silence, None)
if not os.path.exists(path):
    settings = llama_cpp.llama_model_quantize_default_params()
    settings.ftype = getattr(llama_cpp, f"LLAMA_FTYPE_MOSTLY_{kind}")
    assert llama_cpp.llama_model_quantize(source.encode(), path.encode(), ctypes.byref(settings)) == 0
models = [
    llama_cpp.Llama(path, n_ctx=2304, n_threads=threads, n_threads_batch=threads, flash_attn=flash, verbose=False)
    for flash in (False, True)
]


def seconds(model, prompt, tokens):
    model.reset()
    start = time.perf_counter()
    model.eval(prompt)
    read = time.perf_counter()
    for token in tokens:
        model.eval([token])
    return read - start, time.perf_counter() - read


for line in sys.stdin:
    task = json.loads(line)
    prompt, tokens = zip(*(seconds(model, task["prompt"], task["tokens"]) for model in models))
    print(json.dumps({"prompt": min(prompt), "tokens": min(tokens)}), flush=True)
