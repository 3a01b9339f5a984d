"""Writes test/fixtures/lenses: lenses that `jlens` and `tuned-lens` made and saved, and what those packages read through them.

With a model's name and a folder as arguments, it does the same for that model.
`jlens` is not on PyPI: pip install git+https://github.com/anthropics/jacobian-lens
"""

import datetime
import sys
from pathlib import Path

import jlens
import torch
from transformers import AutoTokenizer
from tuned_lens import TunedLens

from lens_oracle import ROOT, load, run_quietly, write_json

FITTING_TEXT = "The ferry left at dawn, and by noon the island was a thin grey line behind us."
TEXT = "The baker opened her shop early, because the whole town wanted bread before the fair."


def readings(logits_by_layer, ids):
    """By our number for each layer. Row p predicts ids[p + 1]."""
    layers = {}
    for layer, logits in logits_by_layer.items():
        logprobs = logits[:-1].double().log_softmax(-1)
        entropy = -(logprobs.exp() * logprobs).sum(-1)
        logprob = logprobs.gather(1, ids[1:, None]).squeeze(1)
        layers[layer] = {
            name: [round(value, 6) for value in values.tolist()]
            for name, values in {"entropy": entropy, "logprob": logprob}.items()
        }
    return layers


def tuned(model, ids, folder):
    lens = TunedLens.from_model(model)
    for weight in lens.layer_translators.parameters():
        weight.data.normal_(std=0.5 / model.config.hidden_size**0.5)
    lens.save(folder)
    lens = TunedLens.from_model_and_pretrained(model, str(folder))
    with torch.no_grad():
        # As in the package's training loop. State 0 is the embedding.
        states = model(ids[None], output_hidden_states=True).hidden_states[:-1]
        return readings({index: lens(state, index)[0] for index, state in enumerate(states) if index}, ids)


def jacobian(lens, wrapped, ids, path, dtype):
    path.parent.mkdir(parents=True, exist_ok=True)
    lens.save(str(path), dtype=dtype)
    logits, _, read = jlens.JacobianLens.load(str(path)).apply(wrapped, TEXT)
    assert read[0].tolist() == ids.tolist()
    return readings({block + 1: values for block, values in logits.items()}, ids)


def torch_files(folder):
    """Views of one storage, in every type, and files that must be refused."""
    views = {}
    for dtype in (torch.float32, torch.float16, torch.bfloat16):
        whole = torch.randn(6, 8).to(dtype)
        views[str(dtype)] = [
            *(whole, whole.T, whole[2:5], whole[1:5, 3:7], whole[::2, 1::3], whole.T[1::2, ::2]),
            *(whole[3], whole[:, 5], whole[1].expand(3, 8), torch.nn.Parameter(whole[4:])),
        ]
    values = [None, True, -3, 300, 70000, 2**40, -(2**40), 0.25, "naïve", (1,), (1, 2, 3, 4), []]
    for protocol in (2, 4):
        torch.save({"views": views, "values": values}, folder / f"views-{protocol}.pt", pickle_protocol=protocol)
    torch.save({"J": {}, "made": datetime.date(2020, 1, 1)}, folder / "with-object.pt")
    torch.save({"J": {0: torch.eye(2)}}, folder / "legacy.pt", _use_new_zipfile_serialization=False)
    return {
        name: [{"shape": list(view.shape), "floats": view.flatten().tolist()} for view in own]
        for name, own in views.items()
    }


def main(source=ROOT / "test/fixtures/families/llama", folder=ROOT / "test/fixtures/lenses"):
    run_quietly()
    torch.manual_seed(0)
    folder = Path(folder)
    model, tokenizer = load(source), AutoTokenizer.from_pretrained(source)
    if isinstance(source, Path):
        model.config.name_or_path = f"fixtures/{source.name}"
    ids = torch.tensor(tokenizer(TEXT).input_ids)
    lenses = {"tuned": tuned(model, ids, folder / "tuned")}

    wrapped = jlens.from_hf(model, tokenizer, force_bos=False)
    lens = jlens.fit(wrapped, [FITTING_TEXT], skip_first=2, max_seq_len=8, dim_batch=32)
    lenses["jacobian"] = jacobian(lens, wrapped, ids, folder / "jacobian/lens.pt", torch.float16)
    last = lens.source_layers[-1]
    partial = jlens.JacobianLens({last: lens.jacobians[last]}, n_prompts=1, d_model=lens.d_model)
    lenses["partial.pt"] = jacobian(partial, wrapped, ids, folder / "partial.pt", torch.bfloat16)
    expected = {"text": TEXT, "ids": ids.tolist(), "lenses": lenses, "views": torch_files(folder)}
    write_json(folder / "expected.json", expected)


if __name__ == "__main__":
    main(*sys.argv[1:])
