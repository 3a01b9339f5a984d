"""Writes test/fixtures/fitting: every objective's gradient by autograd, and LoRA folders with their merged lens.

The losses are written from the papers' formulas, on whole texts, and share nothing with the product's closed forms.
"""

import json
import math
import shutil

import torch
import torch.nn.functional as F
from peft import LoraConfig, PeftModel, get_peft_model
from safetensors.torch import save_file

from lens_oracle import ROOT, decoder_of, expected_text, lens_logits, load, measure, residual_states, run_quietly, write_json

FAMILIES = ROOT / "test/fixtures/families"
FOLDER = ROOT / "test/fixtures/fitting"
WIDTH, HEADS, EPSILON, GAMMA, ALPHA, POLICY_WEIGHT, PREFIX = 6, 3, 0.02, 1.5, 0.7, 3, 3
# The first repeats 4-grams twice over, the second once, and the third never.
TEXTS = [
    [21, 40, 33, 50, 61, 72, 83, 50, 61, 72, 83, 50, 61, 94, 45],
    [44, 29, 29, 37, 52, 52, 52, 52, 52, 68, 31, 37, 80, 29, 77],
    [35, 36, 90, 41, 57, 63, 35, 79, 88, 23, 41, 66, 71, 92, 58],
]
ENDS = [True, False, True]


def draw(*shape, std=1.0):
    return (std * torch.randn(*shape)).double()


def standard(hidden):
    return {"centre": draw(1, hidden, std=0.3), "spread": 0.5 + torch.rand(1, hidden).double()}


def adapter_tensors(hidden):
    tensors = {**standard(hidden), "scale": standard(hidden)["spread"]}
    root = draw(hidden, hidden, std=hidden**-0.5)
    tensors.update(tokenCentre=draw(1, hidden, std=0.1), tokenWhitening=root @ root.T + torch.eye(hidden))
    for name, outputs, inputs in [("down", WIDTH, hidden), ("up", hidden, WIDTH), ("mix", HEADS, WIDTH), ("gate", 1, hidden)]:
        tensors[f"{name}.weight"] = draw(outputs, inputs, std=0.5 * inputs**-0.5).requires_grad_()
        tensors[f"{name}.bias"] = draw(1, outputs, std=0.2).add(3 if name == "gate" else 0).requires_grad_()
    return tensors


def head_reads(model, tensors, ids, features):
    """What each attention head reads, as [position, head, hidden], for a state of unit scale."""
    decoder = decoder_of(model)
    gain = decoder.ln_f.weight if hasattr(decoder, "ln_f") else 1 + decoder.norm.weight
    rows = model.get_output_embeddings().weight[ids] * gain - tensors["tokenCentre"]
    whitened = rows @ tensors["tokenWhitening"]
    values = whitened / (whitened * rows).sum(1, keepdim=True)
    cosines = F.cosine_similarity(features[:, None], features[None], dim=-1)
    floors = 0.9 - 0.5 * torch.arange(HEADS) / HEADS
    weights = ((cosines - floors[:, None, None]) / 0.1).clamp(0, 1).tril(-1)[..., :-1]
    return (weights @ values[1:] / (1 + weights.sum(-1, keepdim=True)).sqrt()).transpose(0, 1)


def adapted(model, tensors, ids, last):
    """The logits and the gate's logit at each position of one text."""

    def layer(name, rows):
        return F.linear(rows, tensors[f"{name}.weight"], tensors[f"{name}.bias"][0])

    scale = last.square().mean(1, keepdim=True).sqrt()
    features = (last / scale - tensors["centre"]) / tensors["spread"]
    units = layer("down", features).relu()
    recalled = torch.einsum("pk,pkh->ph", layer("mix", units), head_reads(model, tensors, ids, features))
    state = last + tensors["scale"] * layer("up", units) + scale * recalled
    return lens_logits(model, state), layer("gate", features)[:, 0]


def self_terminating(logits, gate, end):
    """Definition 16 of Welleck's dissertation, as probabilities."""
    alive = ((1 - EPSILON) * gate.sigmoid()).cumprod(0)[:, None]
    is_end = F.one_hot(torch.tensor(end), logits.shape[1]).bool()
    return torch.where(is_end, 1 - alive, alive * logits.masked_fill(is_end, -math.inf).softmax(1))


def adapter_losses(outputs, end):
    ids = torch.tensor(TEXTS)
    probabilities = torch.stack([logits for logits, _ in outputs])[:, :-1].softmax(-1)
    own = probabilities.gather(2, ids[:, 1:, None])[..., 0]
    hot = F.one_hot(ids, probabilities.shape[-1])
    candidates = (hot.cumsum(1)[:, :-1] > 0) & (hot[:, 1:] == 0)

    continued = own[:, PREFIX - 1 :]
    repeated, rewards = torch.zeros_like(continued), []
    for row, text in enumerate(TEXTS):
        grams = list(zip(*(text[PREFIX + offset :] for offset in range(4))))
        rewards.append(len(set(grams)) / len(grams))
        for start, gram in enumerate(grams):
            if grams.index(gram) < start:
                repeated[row, start : start + 4] = 1
    advantages = torch.tensor(rewards) - sum(rewards) / len(rewards)

    gated = []
    for text, ends, (logits, gate) in zip(TEXTS, ENDS, outputs):
        targets = text[1:] + [end] * ends
        gated.append(self_terminating(logits, gate, end)[range(len(targets)), targets])
    return {
        "likelihood": -own.log().mean(),
        "tldr": -(((math.pi * own).cos() + 1) ** GAMMA * own.log()).mean(),
        "token-unlikelihood": -(own.log() + ALPHA * (candidates * (1 - probabilities).log()).sum(-1)).mean(),
        "sequence-unlikelihood": -(repeated * (1 - continued).log()).mean(),
        "policy-gradient": -POLICY_WEIGHT * (advantages * continued.log().mean(1)).mean(),
        "self-terminating": -torch.cat(gated).log().mean(),
    }


def lens_case(model, states):
    """Layer 1's translator, in the coordinates in which it is trained."""
    hidden = states.shape[-1]
    own, last, ridge = standard(hidden), standard(hidden), draw(hidden, hidden, std=0.05)
    parameters = {"weight": draw(hidden, hidden, std=0.05), "bias": draw(1, hidden, std=0.3), "gain": draw(1, hidden, std=0.3)}
    for parameter in parameters.values():
        parameter.requires_grad_()
    features = (states[1] - own["centre"]) / own["spread"]
    guess = states[1] - own["centre"] + features @ ridge.T
    learnt = features @ parameters["weight"].T + parameters["bias"]
    translated = last["centre"] + (1 + parameters["gain"]) * guess + last["spread"] * learnt
    lens, final = (lens_logits(model, state).log_softmax(-1) for state in (translated, states[-1]))
    loss = F.kl_div(lens, final, log_target=True, reduction="batchmean")
    given = {**named("own", own), **named("last", last), "ridge": ridge, **parameters}
    return {**named("lens", given), **gradient_of("lens", loss, parameters), "lens/logprobs": lens}


def named(prefix, tensors):
    return {f"{prefix}/{name}": tensor for name, tensor in tensors.items()}


def gradient_of(objective, loss, tensors):
    trained = {name: tensor for name, tensor in tensors.items() if tensor.requires_grad}
    gradients = torch.autograd.grad(loss, list(trained.values()), retain_graph=True, allow_unused=True)
    found = {name: gradient for name, gradient in zip(trained, gradients) if gradient is not None}
    assert all(gradient.abs().max() > 1e-5 for gradient in found.values()), objective
    return {f"{objective}/loss": loss.reshape(1, 1), **named(f"{objective}/gradient", found)}


def adam_case():
    start, gradients = draw(1, 8), draw(5, 8)
    parameter = start.clone().requires_grad_()
    optimiser = torch.optim.Adam([parameter], lr=0.1)
    for gradient in gradients:
        parameter.grad = gradient[None]
        optimiser.step()
    return named("adam", {"start": start, "gradients": gradients, "end": parameter})


def write_gradients(family):
    model = load(FAMILIES / family).double().requires_grad_(False)
    end = model.config.eos_token_id
    states = [residual_states(model, text)[0] for text in TEXTS]
    tensors = adapter_tensors(states[0].shape[-1])
    outputs = [adapted(model, tensors, text, own[-1]) for text, own in zip(TEXTS, states)]
    stored = {**named("adapter", tensors), **lens_case(model, torch.cat(states, 1)), **adam_case()}
    for objective, loss in adapter_losses(outputs, end).items():
        stored.update(gradient_of(objective, loss, tensors))
    stored["adapter-output/plain"] = outputs[0][0].softmax(1)
    stored["adapter-output/gated"] = self_terminating(*outputs[0], end)
    stored = {name: tensor.detach().float().contiguous() for name, tensor in stored.items()}
    save_file(stored, FOLDER / f"{family}.safetensors")


def write_lora(family, dtype, **options):
    folder = FOLDER / f"{family}-lora"
    model = get_peft_model(load(FAMILIES / family), LoraConfig(task_type="CAUSAL_LM", **options))
    for name, parameter in model.named_parameters():
        if "lora_B" in name:
            parameter.data.normal_(std=0.1)
    model.to(dtype).save_pretrained(folder)
    (folder / "README.md").unlink()
    config = json.loads((folder / "adapter_config.json").read_text())
    config.update(base_model_name_or_path=f"../../families/{family}", target_modules=sorted(config["target_modules"]))
    write_json(folder / "adapter_config.json", config, indent=2)

    expected = expected_text(PeftModel.from_pretrained(load(FAMILIES / family), folder).merge_and_unload(), TEXTS[2])
    effect = measure(load(FAMILIES / family), TEXTS[2])["logprob"] - torch.tensor(expected["logprob"])
    assert effect.abs().max() > 0.5
    write_json(folder / "expected.json", expected)


def main():
    run_quietly()
    torch.manual_seed(0)
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    # A layer norm with a shift, and an RMS norm with a soft cap.
    for family in ("gpt2", "gemma2"):
        write_gradients(family)
    write_lora("gpt2", torch.float32, r=4, lora_alpha=6, target_modules=["c_attn", "c_proj"], fan_in_fan_out=True)
    patterns = {"rank_pattern": {"up_proj": 2}, "alpha_pattern": {r"layers\.1\.self_attn\.q_proj": 9}}
    write_lora("llama", torch.bfloat16, r=3, lora_alpha=2, target_modules="all-linear", use_rslora=True, **patterns)
    write_lora("phi3", torch.bfloat16, r=2, lora_alpha=4, target_modules="all-linear")
    write_lora("gemma4-moe", torch.bfloat16, r=2, lora_alpha=4, target_modules="all-linear")
    settings = {"width": WIDTH, "heads": HEADS, "epsilon": EPSILON, "gamma": GAMMA, "alpha": ALPHA}
    write_json(FOLDER / "cases.json", {"texts": TEXTS, "ends": ENDS, **settings, "policyWeight": POLICY_WEIGHT, "prefix": PREFIX})


if __name__ == "__main__":
    main()
