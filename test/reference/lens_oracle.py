"""The logit lens as Transformers computes it: the reference for every per-layer number."""

import json
from pathlib import Path

import torch
import transformers
from transformers import AutoConfig, AutoModelForCausalLM, AutoModelForImageTextToText, Mxfp4Config

ROOT = Path(__file__).resolve().parents[2]


def run_quietly(threads=1):
    torch.set_num_threads(threads)
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()


def model_class(config):
    return AutoModelForImageTextToText if hasattr(config, "vision_config") else AutoModelForCausalLM


def load(source):
    """Loads as float32 with eager attention, the only kind that applies every soft cap."""
    config = AutoConfig.from_pretrained(source)
    packed = {"quantization_config": Mxfp4Config(dequantize=True)} if hasattr(config, "quantization_config") else {}
    model, report = model_class(config).from_pretrained(
        source, dtype=torch.float32, attn_implementation="eager", output_loading_info=True, **packed
    )
    assert not report["missing_keys"], report
    # MXFP4 is unpacked to bfloat16, which holds it exactly.
    return (model.float() if packed else model).eval()


def first_attribute(module, *names):
    return next(getattr(module, name) for name in names if hasattr(module, name))


def decoder_of(model):
    return getattr(model.base_model, "language_model", model.base_model)


def residual_states(model, ids):
    """h⁰ … hᴸ as [layer, position, hidden], and the model's own logits.

    Taken with hooks, because the last entry of `hidden_states` has been through the final norm.
    """
    blocks = first_attribute(decoder_of(model), "layers", "h")
    states = []

    def keep(tensors):
        states.append((tensors[0] if isinstance(tensors, tuple) else tensors)[0])

    hooks = [blocks[0].register_forward_pre_hook(lambda _, inputs: keep(inputs))]
    hooks += [block.register_forward_hook(lambda _, __, output: keep(output)) for block in blocks]
    logits = model(input_ids=torch.tensor([ids]), use_cache=False).logits[0]
    for hook in hooks:
        hook.remove()
    return torch.stack(states), logits


def lens_logits(model, state):
    final_norm = first_attribute(decoder_of(model), "norm", "ln_f", "final_layer_norm")
    logits = model.get_output_embeddings()(final_norm(state))
    config = model.config.get_text_config()
    logits = logits / getattr(config, "logits_scaling", 1)
    cap = getattr(config, "final_logit_softcapping", None)
    return logits if cap is None else cap * torch.tanh(logits / cap)


def router_of(block):
    """None in a dense block. A router returns its scores, the chosen experts' weights, and those experts."""
    return next((module for module in block.modules() if type(module).__name__.endswith("Router")), None)


@torch.inference_mode()
def router_outputs(model, ids):
    """For each block, what its router returned, or None."""
    routers = [router_of(block) for block in first_attribute(decoder_of(model), "layers", "h")]
    if not any(routers):
        return routers
    seen = {}
    hooks = [router.register_forward_hook(lambda own, _, output: seen.update({own: output})) for router in routers if router]
    model(input_ids=torch.tensor([ids]), use_cache=False)
    for hook in hooks:
        hook.remove()
    return [seen.get(router) for router in routers]


def routing(model, ids):
    """[position][block], for the same positions as the measures. None for a dense model."""
    outputs = router_outputs(model, ids)

    def choice(output, position):
        _, weights, experts = output
        return {"experts": experts[position].tolist(), "weights": [float(f"{value:.5g}") for value in weights[position].tolist()]}

    return [[output and choice(output, position) for output in outputs] for position in range(len(ids) - 1)] if any(outputs) else None


@torch.inference_mode()
def measure(model, ids):
    """Each measure as [position, layer]. Row p is the state that predicts ids[p + 1]."""
    states, own_logits = residual_states(model, ids)
    torch.testing.assert_close(lens_logits(model, states[-1]), own_logits)

    following = torch.tensor(ids[1:]).unsqueeze(1)
    entropy, logprob = [], []
    for state in states[1:, :-1]:
        logprobs = lens_logits(model, state).double().log_softmax(-1)
        entropy.append(-(logprobs.exp() * logprobs).sum(-1))
        logprob.append(logprobs.gather(1, following).squeeze(1))

    before, after = states[:-1, :-1].double(), states[1:, :-1].double()
    return {
        "entropy": torch.stack(entropy).T,
        "logprob": torch.stack(logprob).T,
        "normRatio": ((after - before).norm(dim=-1) / before.norm(dim=-1)).T,
        "cosine": torch.cosine_similarity(after, before, dim=-1).T,
    }


def expected_text(model, ids):
    """One entry of a fixture's `texts`, to seven significant digits."""
    tables = {
        name: [[float(f"{value:.7g}") for value in row] for row in table.tolist()]
        for name, table in measure(model, ids).items()
    }
    routed = routing(model, ids)
    return {"ids": ids, **tables, **({"routing": routed} if routed else {})}


def write_json(path, value, indent=None):
    separators = (",", ": ") if indent else (",", ":")
    text = json.dumps(value, ensure_ascii=False, indent=indent, separators=separators)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text + "\n", encoding="utf-8")
