"""Usage: patching_peer.py TASK_JSON

For each line of standard input, which holds a corrupt prompt, makes its patching map in TransformerLens in two ways, and
prints their seconds and one of the maps as JSON.
"""

import json
import sys
import time

import torch
from transformer_lens import patching
from transformer_lens.model_bridge import TransformerBridge

task = json.loads(sys.argv[1])
torch.set_num_threads(task["threads"])
torch.set_grad_enabled(False)
model = TransformerBridge.boot_transformers(task["model"], device="cpu")
clean = model.to_tokens(task["clean"], prepend_bos=False)
target, rival = (model.to_single_token(task[name]) for name in ("target", "against"))
is_input = lambda name: name.endswith("hook_resid_pre")


def difference(logits):
    return logits[:, -1, target] - logits[:, -1, rival]


def by_library(corrupt):
    """The function that its documentation and tutorials use."""
    logits, cache = model.run_with_cache(clean, names_filter=is_input)
    best, worst = difference(logits)[0], difference(model(corrupt))[0]
    return patching.get_act_patch_resid_pre(model, corrupt, cache, lambda logits: (difference(logits)[0] - worst) / (best - worst))


def by_hand(corrupt):
    """Its fastest: one batch for each block, begun at that block, without the positions that cannot matter or the vocabulary."""
    clean_logits, clean_cache = model.run_with_cache(clean, names_filter=is_input)
    corrupt_logits, corrupt_cache = model.run_with_cache(corrupt, names_filter=is_input)
    best, worst = difference(clean_logits)[0], difference(corrupt_logits)[0]
    direction = model.W_U[:, target] - model.W_U[:, rival]
    layers, length = model.cfg.n_layers, clean.shape[1]
    positions = torch.arange((clean != corrupt)[0].nonzero()[0].item(), length)
    recovery = torch.zeros(layers, length)
    for block in range(layers):
        name = f"blocks.{block}.hook_resid_pre"
        states = corrupt_cache[name].repeat(len(positions), 1, 1)
        states[torch.arange(len(positions)), positions] = clean_cache[name][0, positions]
        last = model(states, start_at_layer=block, stop_at_layer=layers)[:, -1]
        recovery[block, positions] = (model.ln_final(last[:, None])[:, 0] @ direction - worst) / (best - worst)
    return recovery


for line in sys.stdin:
    corrupt, seconds, maps = model.to_tokens(line.rstrip("\n"), prepend_bos=False), {}, []
    for way in (by_library, by_hand):
        start = time.perf_counter()
        maps.append(way(corrupt))
        seconds[way.__name__] = time.perf_counter() - start
    torch.testing.assert_close(*maps, atol=2e-3, rtol=0)
    print(json.dumps({**seconds, "recovery": maps[0].tolist()}), flush=True)
