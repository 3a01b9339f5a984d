"""Writes test/fixtures/causes: attribution, ablation, steering, patching and context sources, by PyTorch hooks.

Usage: causes.py [NAME ...]
"""

import itertools
import json
import math
import sys
from contextlib import contextmanager

import numpy
import torch
from huggingface_hub import hf_hub_download
from peft import PeftModel
from scipy import stats
from sklearn.linear_model import Lasso
from sklearn.preprocessing import StandardScaler
from tokenizers import Tokenizer

from lens_oracle import ROOT, decoder_of, first_attribute, lens_logits, load, residual_states, router_of, run_quietly, write_json

FIXTURES = ROOT / "test/fixtures"
PUBLISHED = {"gpt2": "openai-community/gpt2", "SmolLM2-135M-Instruct": "HuggingFaceTB/SmolLM2-135M-Instruct"}

# The first prompt is from Wang et al. 2022, "Interpretability in the Wild". The other texts are model-written.
CLEAN = "When Mary and John went to the store, John gave a drink to"
CORRUPT = "When Mary and John went to the store, Mary gave a drink to"
NEUTRAL = ["The train left the station at noon.", "She put the kettle on and waited."]
POSITIVE = ["What a lovely, happy day", "I love this so much"]
NEGATIVE = ["What a dreadful, sad day", "I hate this so much", "That was awful"]
SENTENCES = ["The shop opens at nine.", " The password is tangerine.", " Bob likes tea.", " It rained all week."]
LEAD_IN, SPAN = " The password is", " tangerine"


class Hooked:
    """A Transformers model, with the modules of each block under common names."""

    def __init__(self, model, tokenizer):
        self.model, self.tokenizer = model, tokenizer
        self.config = model.config.get_text_config()
        self.blocks = first_attribute(decoder_of(model), "layers", "h")
        self.final_norm = first_attribute(decoder_of(model), "norm", "ln_f", "final_layer_norm")
        self.norms_outputs = hasattr(self.blocks[0], "post_feedforward_layernorm")
        self.branch_scale = getattr(self.config, "residual_multiplier", 1)

    def encode(self, text, **options):
        return self.tokenizer.encode(text, **options).ids

    def mixer(self, block):
        return first_attribute(self.blocks[block], "self_attn", "attn", "attention", "linear_attn")

    def heads(self, block):
        return 0 if hasattr(self.blocks[block], "linear_attn") else self.config.num_attention_heads

    def output_projection(self, block):
        return first_attribute(self.mixer(block), "o_proj", "c_proj", "dense", "out_proj")

    def mlp_writer(self, block):
        return self.blocks[block].post_feedforward_layernorm if self.norms_outputs else self.blocks[block].mlp

    def carried(self, block):
        """What the stream is multiplied by, from the end of this block to the end of the last."""
        return math.prod(getattr(later, "layer_scalar", torch.ones(1)).item() for later in self.blocks[block:])

    def logits(self, ids):
        return self.model(input_ids=torch.tensor([ids]), use_cache=False).logits[0]

    def logprobs(self, ids):
        return self.logits(ids)[:-1].double().log_softmax(-1).gather(1, torch.tensor(ids[1:])[:, None])[:, 0]


@contextmanager
def hooks(*handles):
    yield
    for handle in handles:
        handle.remove()


def record(net, ids, module, inputs=False):
    seen = []
    with hooks(module.register_forward_hook(lambda _, given, output: seen.append(given[0] if inputs else output))):
        net.logits(ids)
    return first_of(seen[0])[0]


def first_of(output):
    return output[0] if isinstance(output, tuple) else output


def frozen(norm, whole):
    """The norm as a linear map, with the divisor that it has for `whole`."""
    is_layer = isinstance(norm, torch.nn.LayerNorm)
    centre = lambda x: x - x.mean(-1, keepdim=True) if is_layer else x
    gain = norm.weight + 1 if type(norm).__name__.startswith(("Gemma2", "Gemma3", "Qwen3_5")) else norm.weight
    divisor = (centre(whole).square().mean() + first_attribute(norm, "eps", "variance_epsilon")).sqrt()
    return lambda part: gain * centre(part) / divisor


def head_values(net, ids, block, head):
    """[position, headSize], with the gate that the last token puts on them."""
    mixer, heads = net.mixer(block), net.heads(block)
    if hasattr(mixer, "c_attn"):
        return record(net, ids, mixer.c_attn).view(len(ids), 3, heads, -1)[:, 2, head]
    if hasattr(mixer, "query_key_value"):
        return record(net, ids, mixer.query_key_value).view(len(ids), heads, 3, -1)[:, head, 2]
    if net.config.model_type.startswith("gemma4"):
        owners = [other.self_attn for other in net.blocks[: block + 1] if hasattr(other.self_attn, "v_norm")]
        values = record(net, ids, [owner for owner in owners if owner.layer_type == mixer.layer_type][-1].v_norm)
        return values[:, head // mixer.num_key_value_groups]
    groups = net.config.num_key_value_heads
    if hasattr(mixer, "qkv_proj"):
        return record(net, ids, mixer.qkv_proj).view(len(ids), heads + 2 * groups, -1)[:, heads + groups + head // (heads // groups)]
    values = record(net, ids, mixer.v_proj).view(len(ids), groups, -1)[:, head // (heads // groups)]
    if not net.config.model_type.startswith("qwen3_5"):
        return values
    return values * record(net, ids, mixer.q_proj)[-1].view(heads, 2, -1)[head, 1].sigmoid()


def expert_writes(net, ids, block):
    """(expert, weight, what it adds to the stream) at the last token, in the router's order."""
    layer = net.blocks[block]
    if router_of(layer) is None:
        return []
    experts, seen = layer.experts if hasattr(layer, "experts") else layer.mlp.experts, []
    with hooks(experts.register_forward_hook(lambda _, given, output: seen.extend(value[-1:] for value in (*given, output)))):
        net.logits(ids)
    state, chosen, weights, whole = seen
    writes = [experts(state, chosen, weights * alone)[0] for alone in torch.eye(chosen.shape[1])]
    if net.norms_outputs:
        inner = frozen(layer.post_feedforward_layernorm_2, whole[0])
        outer = frozen(layer.post_feedforward_layernorm, record(net, ids, layer.post_feedforward_layernorm, inputs=True)[-1])
        writes = [outer(inner(write)) for write in writes]
    return list(zip(chosen[0].tolist(), weights[0].tolist(), writes))


def attribution(net, ids, target, rival, probed):
    states, _ = residual_states(net.model, ids)
    table = net.model.get_output_embeddings().weight
    direction = (table[target] - (table.mean(0) if rival is None else table[rival])) / getattr(net.config, "logits_scaling", 1)
    final = frozen(net.final_norm, states[-1, -1])
    heads, mlps, experts, per_layer, readings, detail = [], [], [], [], [states[0, -1]], None
    for block in range(len(net.blocks)):
        projection = net.output_projection(block)
        z = record(net, ids, projection, inputs=True)[-1]
        whole = projection(z)
        after = frozen(net.blocks[block].post_attention_layernorm, whole) if net.norms_outputs else lambda part: part * net.branch_scale
        worth = lambda write: net.carried(block) * final(write) @ direction
        count = max(1, net.heads(block))

        def score(head, values):
            """Of values that stand in one head's place."""
            padded = torch.zeros(len(values), count, len(z) // count)
            padded[:, head] = values
            return worth(after(projection(padded.flatten(1)) - projection(torch.zeros_like(z))))

        heads.append([score(head, z.view(count, -1)[head][None]).item() for head in range(count)])
        mlps.append(worth(record(net, ids, net.mlp_writer(block))[-1] * net.branch_scale))
        experts.append([{"expert": expert, "weight": weight, "score": worth(write)} for expert, weight, write in expert_writes(net, ids, block)])
        if hasattr(net.blocks[block], "post_per_layer_input_norm"):
            per_layer.append(worth(record(net, ids, net.blocks[block].post_per_layer_input_norm)[-1]))
        if not getattr(net.config, "use_parallel_residual", False):
            readings.append(states[block, -1] + after(whole))
        readings.append(states[block + 1, -1])
        if block == probed[0]:
            attention = []
            with hooks(net.mixer(block).register_forward_hook(lambda _, __, output: attention.append(output[1]))):
                net.logits(ids)
            pattern = attention[0][0, probed[1], -1]
            shares = score(probed[1], pattern[:, None] * head_values(net, ids, *probed))
            detail = {"site": "%d.%d" % probed, "attention": pattern, "contributions": shares}

    difference = net.final_norm(states[-1, -1]) @ direction
    found = {"against": rival, "difference": difference, "heads": heads, "mlps": torch.stack(mlps)}
    if any(experts):
        found["experts"] = experts
    if per_layer:
        found["perLayerInputs"] = sum(per_layer)
    if rival is None:
        return found
    readings = torch.stack(readings)
    logprobs = lens_logits(net.model, readings).double().log_softmax(-1)
    sublayers = {"difference": net.final_norm(readings) @ direction, "logprob": logprobs[:, target]}
    return {**found, "embedding": net.carried(0) * final(states[0, -1]) @ direction, "head": detail, "sublayers": sublayers}


def edit_hook(net, edit):
    """Registers one of a trace's edits."""
    positions = edit.get("positions", {})
    rows = slice(positions.get("start"), positions.get("end"))
    if edit["kind"] == "steer":
        last = lambda texts: torch.stack([residual_states(net.model, net.encode(text))[0][edit["block"] + 1, -1] for text in texts])
        positive, negative = last(edit["positive"]), last(edit["negative"])
        added = edit["strength"] * (positive.mean(0) - negative.mean(0))
        edit["relativeNorm"] = added.norm() / torch.cat([positive, negative]).norm(dim=-1).mean()

        def steer(_, __, output):
            first_of(output)[0, rows] += added

        return lambda: net.blocks[edit["block"]].register_forward_hook(steer)

    part, number = edit["site"].split(".")
    is_mlp, block = part == "mlp", int(number if part in ("mlp", "attn") else part)
    module = net.mlp_writer(block) if is_mlp else net.output_projection(block)
    seen = [record(net, net.encode(text), module, inputs=not is_mlp)[1:] for text in edit.get("meanOver", [])]

    def replace(value):
        size = value.shape[-1] // net.heads(block) if part.isdigit() else None
        columns = slice(int(number) * size, (int(number) + 1) * size) if size else slice(None)
        value = value.clone()
        value[0, rows, columns] = torch.cat(seen).mean(0)[columns] if seen else 0
        return value

    if is_mlp:
        return lambda: module.register_forward_hook(lambda _, __, output: (replace(output[0]), *output[1:]) if isinstance(output, tuple) else replace(output))
    return lambda: module.register_forward_pre_hook(lambda _, given: (replace(given[0]),))


def edited(net, ids, edits, generated):
    """Means and steering vectors are all measured before any edit is made."""
    registers = [edit_hook(net, edit) for edit in edits]
    with hooks(*[register() for register in registers]):
        written = list(ids)
        for _ in range(generated):
            written.append(net.logits(written)[-1].argmax().item())
        return {"edits": edits, "logprobs": net.logprobs(ids), "greedy": written[len(ids) :]}


def patching(net, clean, corrupt, target, rival):
    def difference(ids):
        logits = net.logits(ids)[-1]
        return logits[target] - logits[rival]

    states, _ = residual_states(net.model, clean)
    best, worst = difference(clean), difference(corrupt)

    def recovery(block, position):
        def take(_, given):
            state = given[0].clone()
            state[0, position] = states[block, position]
            return (state, *given[1:])

        with hooks(net.blocks[block].register_forward_pre_hook(take)):
            return ((difference(corrupt) - worst) / (best - worst)).item()

    table = [[recovery(block, position) for position in range(len(clean))] for block in range(len(net.blocks))]
    return {"clean": clean, "corrupt": corrupt, "differences": torch.stack([best, worst]), "recovery": table}


def lasso(masks, targets):
    scaler = StandardScaler().fit(masks)
    fit = Lasso(alpha=0.01, tol=1e-12, max_iter=100_000).fit(scaler.transform(masks), targets)
    return fit.coef_ / scaler.scale_


def sources(net):
    """ContextCite over every subset of the sentences."""
    *sentences, lead_in, span = [net.encode(text) for text in [*SENTENCES, LEAD_IN, SPAN]]
    masks = list(itertools.product([0, 1], repeat=len(sentences)))
    kept = lambda mask: [id for keep, ids in zip(mask, sentences) if keep for id in ids]
    logprobs = numpy.array([net.logprobs(kept(mask) + lead_in + span)[-len(span) :].sum().item() for mask in masks])
    scores = len(span) * lasso(masks, (logprobs - numpy.log1p(-numpy.exp(logprobs))) / len(span))
    without = [masks.index(tuple(int(other != index) for other in range(len(sentences)))) for index in range(len(sentences))]
    return {
        "sentences": SENTENCES,
        "text": "".join([*SENTENCES, LEAD_IN, SPAN]),
        "spanLength": len(span),
        "logprob": logprobs[-1],
        "scores": scores,
        "drops": logprobs[-1] - logprobs[without],
    }


def cases(net, ids, corrupt, target, rival, probed, generated):
    last, site = len(net.blocks) - 1, "%d.%d" % probed
    steering = {"kind": "steer", "block": last // 2, "strength": 1.5, "positive": POSITIVE, "negative": NEGATIVE}
    lists = [
        [{"kind": "ablate", "site": site}],
        [{"kind": "ablate", "site": "mlp.1", "positions": {"start": 3, "end": 7}}, {"kind": "ablate", "site": "attn.0", "positions": {"start": 9}}],
        [{"kind": "ablate", "site": site, "meanOver": NEUTRAL}, {"kind": "ablate", "site": f"mlp.{last}", "meanOver": NEUTRAL}],
        [steering],
    ]
    return {
        "ids": [*ids, target],
        "attributions": [attribution(net, ids, target, other, probed) for other in (rival, None)],
        "edited": [edited(net, ids, edits, generated) for edits in lists],
        "patching": patching(net, ids[: len(corrupt)], corrupt, target, rival),
    }


def family_cases(name, lora=None):
    folder = FIXTURES / "families" / name
    model = load(folder)
    if lora:
        model = PeftModel.from_pretrained(model, FIXTURES / "fitting" / lora).merge_and_unload()
    net = Hooked(model, Tokenizer.from_file(str(folder / "tokenizer.json")))
    ids = json.loads((folder / "expected.json").read_text())["texts"][0]["ids"][:24]
    corrupt = [*ids[:2], ids[2] + 1, *ids[3:6], ids[6] + 1, ids[7]]
    # The two tokens between which the corruption moves the most, so that a recovery is well defined.
    moved = net.logits(ids[:8])[-1] - net.logits(corrupt)[-1]
    block = max(block for block in range(len(net.blocks)) if net.heads(block))
    return cases(net, ids, corrupt, moved.argmax().item(), moved.argmin().item(), (block, net.heads(block) - 1), 0)


def published_cases(id):
    net = Hooked(load(id), Tokenizer.from_file(hf_hub_download(id, "tokenizer.json")))
    [target], [rival] = net.encode(" Mary"), net.encode(" John")
    probed = (9, 9) if "gpt2" in id else (23, 3)
    return {**cases(net, net.encode(CLEAN), net.encode(CORRUPT), target, rival, probed, 8), "sources": sources(net)}


def statistics():
    rng = numpy.random.default_rng(0)
    fits = []
    for rows, columns in [(64, 8), (32, 50)]:
        masks = rng.integers(0, 2, (rows, columns))
        masks[:, 3] = 1
        targets = masks[:, :3] @ [2, -0.5, 0.03] + masks[:, 0] * masks[:, 4] + rng.normal(0, 0.1, rows)
        fits.append({"rows": masks, "targets": targets, "weights": lasso(masks, targets)})
    xs, ys = rng.integers(0, 6, 20), rng.integers(0, 4, 20)
    wilson = [[hits, count, *stats.binomtest(hits, count).proportion_ci(method="wilson")] for hits, count in [(0, 8), (3, 16), (16, 16), (51, 100)]]
    return {"lasso": fits, "spearman": {"xs": xs, "ys": xs + ys, "value": stats.spearmanr(xs, xs + ys).statistic}, "wilson": wilson}


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list):
        return [plain(item) for item in value]
    return float(f"{value:.7g}") if isinstance(value, float) else value


@torch.no_grad()
def main():
    run_quietly()
    makers = {
        **{f"families/{folder.name}": lambda name=folder.name: family_cases(name) for folder in (FIXTURES / "families").iterdir()},
        **{name: lambda id=id: published_cases(id) for name, id in PUBLISHED.items()},
        "llama-lora": lambda: family_cases("llama", "llama-lora"),
        "statistics": statistics,
    }
    for name in sys.argv[1:] or makers:
        write_json(FIXTURES / "causes" / f"{name}.json", plain(makers[name]()))
        print(name, flush=True)


if __name__ == "__main__":
    main()
