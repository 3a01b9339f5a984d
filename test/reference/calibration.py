"""Writes test/fixtures/calibration.json: the built-in model's calibration grid, from Transformers and NumPy."""

import json

import numpy as np
import torch
from transformers import AutoTokenizer

from lens_oracle import ROOT, load, run_quietly, write_json

FOLDER = ROOT / "media/models/sums"
TEMPERATURE = 1.5

run_quietly()
model, tokenizer = load(FOLDER), AutoTokenizer.from_pretrained(FOLDER)
steps, mass, hits = np.zeros(10), np.zeros((10, 20)), np.zeros((10, 20))
for line in (FOLDER / "questions.jsonl").read_text().splitlines():
    row = json.loads(line)
    ids = tokenizer(row["question"] + row["answer"])["input_ids"]
    with torch.no_grad():
        logits = model(torch.tensor([ids])).logits[0]
    for position in range(len(tokenizer(row["question"])["input_ids"]), len(ids)):
        top = (logits[position - 1] / TEMPERATURE).softmax(-1).topk(20)
        bin = int(np.ceil(10 * top.values[0].item())) - 1
        steps[bin] += 1
        mass[bin] += top.values.numpy()
        hits[bin] += (top.indices == ids[position]).numpy()

probability, correctness = (total / np.maximum(steps, 1)[:, None] for total in (mass, hits))
b, a = np.polyfit(np.log10(probability[hits > 0]), np.log10(correctness[hits > 0]), 1)
grid = {"steps": steps.tolist(), "probability": probability.round(7).tolist(), "hits": hits.tolist(), "a": a, "b": b}
write_json(ROOT / "test/fixtures/calibration.json", {"temperature": TEMPERATURE, **grid})
