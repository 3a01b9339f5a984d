"""Usage: python_peer.py transformers|transformer-lens TASK_JSON

Prints a line at the first token, then its times as JSON. Both peers keep a key-value cache, put all layers
through the head in one product, and work out what our trace holds.
"""

import json
import sys
import time

import torch

TOP = 10
# Positions in one head product. Larger ones were slower.
CHUNK = 8


class Transformers:
    def __init__(self, name):
        from transformers import AutoModelForCausalLM, AutoTokenizer

        self.tokenizer = AutoTokenizer.from_pretrained(name)
        self.model = AutoModelForCausalLM.from_pretrained(name, dtype=torch.float32).eval()
        self.states = []
        # Hooks, because the last of `hidden_states` has been through the final norm.
        blocks = self.model.transformer.h
        blocks[0].register_forward_pre_hook(lambda _, inputs: self.states.append(inputs[0]))
        for block in blocks:
            block.register_forward_hook(lambda _, __, out: self.states.append(out[0] if isinstance(out, tuple) else out))

    def forward(self, ids, cache):
        self.states.clear()
        cache = self.model.transformer(input_ids=ids, past_key_values=cache, use_cache=True).past_key_values
        return torch.cat(self.states), cache

    def head(self, states):
        return self.model.lm_head(self.model.transformer.ln_f(states))


class TransformerLens:
    def __init__(self, name):
        from transformer_lens import TransformerBridge
        from transformers import DynamicCache

        self.model = TransformerBridge.boot_transformers(name, device="cpu")
        self.tokenizer, self.new_cache = self.model.tokenizer, DynamicCache
        self.tokenizer.add_bos_token = False
        self.states = []
        layers = range(self.model.cfg.n_layers)
        for point in ["blocks.0.hook_in", *(f"blocks.{layer}.hook_out" for layer in layers)]:
            self.model.add_hook(point, lambda state, hook: self.states.append(state))

    def forward(self, ids, cache):
        self.states.clear()
        cache = self.new_cache() if cache is None else cache
        self.model(ids, past_key_values=cache, use_cache=True, stop_at_layer=self.model.cfg.n_layers)
        return torch.cat(self.states), cache

    def head(self, states):
        return self.model.unembed(self.model.ln_final(states))


def lens(peer, states, following=None):
    """`states` are [layer, position, hidden]. Without `following`, the greedy tokens follow."""
    logprobs = peer.head(states[1:]).log_softmax(-1)
    top = logprobs.topk(TOP)
    following = top.indices[-1, :, 0] if following is None else following
    own = logprobs[:, torch.arange(len(following)), following]
    return following, {
        "entropy": -torch.linalg.vecdot(logprobs.exp(), logprobs),
        "top": top,
        "logprob": own,
        "rank": (logprobs[-1] > own[-1, :, None]).sum(-1) + 1,
        "normRatio": (states[1:] - states[:-1]).norm(dim=-1) / states[:-1].norm(dim=-1),
        "cosine": torch.cosine_similarity(states[1:], states[:-1], dim=-1),
    }


def generate(peer, prompt, count):
    ids, cache = torch.tensor([peer.tokenizer.encode(prompt)]), None
    for _ in range(count):
        states, cache = peer.forward(ids, cache)
        following, _ = lens(peer, states[:, -1:])
        ids = following[None]
        yield following.item()


def analyse(peer, text):
    ids = torch.tensor([peer.tokenizer.encode(text)])
    states, _ = peer.forward(ids[:, :-1], None)
    return [lens(peer, *part) for part in zip(states.split(CHUNK, dim=1), ids[0, 1:].split(CHUNK))]


@torch.inference_mode()
def main():
    task = json.loads(sys.argv[2])
    torch.set_num_threads(task["threads"])
    peer = {"transformers": Transformers, "transformer-lens": TransformerLens}[sys.argv[1]](task["model"])
    ids, times = [], []
    for token in generate(peer, task["prompt"], task["tokens"]):
        if not ids:
            print("first token", flush=True)
        ids.append(token)
        times.append(time.perf_counter())
    analyses = []
    for _ in range(2):
        start = time.perf_counter()
        analyse(peer, task["text"])
        analyses.append(time.perf_counter() - start)
    print(json.dumps({"ids": ids, "speed": (len(ids) - 1) / (times[-1] - times[0]), "analysis": analyses[-1]}))


if __name__ == "__main__":
    main()
