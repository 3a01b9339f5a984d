"""Writes test/fixtures/scores/model.json: bert-score on roberta-base, and PyTorch on distilgpt2.

Needs Transformers 4, whose tokenizers add the leading space that bert-score asks for.
"""

import json
import math
from pathlib import Path

import bert_score
import torch
from scipy.spatial.distance import jensenshannon
from transformers import AutoModelForCausalLM, AutoTokenizer, TopKLogitsWarper

# The texts are model-written.
ROWS = [
    {
        "prompt": "The harbour was quiet that morning, and",
        "text": " the boats were quiet, and the boats were quiet, and the boats were still.",
        "reference": " the fishing boats lay still in the harbour. The gulls had gone inland, the market was shut,"
        " and nobody on the quay could remember a morning when the harbour had been so quiet.",
    },
    {"prompt": "A naïve café owner in 東京", "text": " wrote “Grüße” 😊\non the door.", "reference": " put up a greeting."},
    {"prompt": "", "text": "Rain is expected on Tuesday.", "reference": "Tuesday will probably be wet."},
]
PAIRS = [[row["text"], row["reference"]] for row in ROWS] + [["Same words.", "Same words."], [" ", "Something."]]
LONG = {"text": "The tide came in and the tide went out. ", "copies": 60, "reference": "The sea rose and fell."}
EPSILON = 1e-6

tokenizer = AutoTokenizer.from_pretrained("distilbert/distilgpt2")
model = AutoModelForCausalLM.from_pretrained("distilbert/distilgpt2").eval()
torch.set_grad_enabled(False)


def read(prompt, text):
    ids = tokenizer.encode(prompt + text)
    output = model(torch.tensor([ids]), output_hidden_states=True)
    positions = range(max(1, len(tokenizer.encode(prompt))), len(ids))
    return ids, positions, output.logits[0].double(), output.hidden_states[-1][0, -1]


def forced(k):
    steps, tops = [], set()
    for row in ROWS:
        ids, positions, logits, _ = read(row["prompt"], row["reference"])
        for at in positions:
            gold, raw = ids[at], logits[at - 1].softmax(-1)
            q = TopKLogitsWarper(k)(None, logits[at - 1][None])[0].softmax(-1)
            certain = torch.nn.functional.one_hot(torch.tensor(gold), len(q)).double()
            top = int(q.argmax())
            rep = sum(top in ids[max(0, at - window) : at] for window in (16, 32, 128, 512)) / 4
            tops.add(top)
            steps.append(
                {
                    "sparsemax-score": 1 - float(((q - certain) ** 2).sum()) / 2,
                    "jsd": jensenshannon(q, certain) ** 2,
                    "epsilon-perplexity": -math.log((q[gold] + EPSILON) / (q + EPSILON).sum()),
                    "rep": rep,
                    "wrep": rep * (top != gold),
                    "unlikelihood": -sum(math.log(1 - raw[c]) for c in set(ids[:at]) - {gold}),
                }
            )
    means = {name: sum(step[name] for step in steps) / len(steps) for name in steps[0]}
    return {**means, "epsilon-perplexity": math.exp(means["epsilon-perplexity"]), "uniq": len(tops)}


def likelihood():
    logprobs, features = [], []
    for row in ROWS:
        ids, positions, logits, state = read(row["prompt"], row["text"])
        logprobs.append([float(logits[at - 1].log_softmax(-1)[ids[at]]) for at in positions])
        features.append(state[:8].tolist())
    pooled = sum(logprobs, [])
    coherence = sum(sum(own) / len(own) for own in logprobs) / len(logprobs)
    return {"coherence": coherence, "perplexity": math.exp(-sum(pooled) / len(pooled)), "features": features}


def bertscore(text, reference):
    return float(scorer.score([text], [reference])[2])


scorer = bert_score.BERTScorer("FacebookAI/roberta-base", num_layers=bert_score.utils.model2layers["roberta-base"])
fixture = {
    "rows": ROWS,
    "forced": {"greedy": forced(1), "top-k:40": forced(40)},
    **likelihood(),
    "bertscore": [{"text": text, "reference": human, "f1": bertscore(text, human)} for text, human in PAIRS],
    "longBertscore": {**LONG, "f1": bertscore(LONG["text"] * LONG["copies"], LONG["reference"])},
}
path = Path(__file__).parents[1] / "fixtures/scores/model.json"
path.parent.mkdir(exist_ok=True)
path.write_text(json.dumps(fixture, indent=1) + "\n")
