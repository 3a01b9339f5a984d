"""Writes test/fixtures/chat-log.json: what Transformers makes of one model-written conversation with SmolLM2."""

import json
from pathlib import Path

import torch
from transformers import AutoModelForCausalLM, AutoTokenizer

MODEL = "HuggingFaceTB/SmolLM2-135M-Instruct"
MESSAGES = [
    {"role": "system", "content": "Answer briefly."},
    {"role": "user", "content": "What is the capital of France?"},
    {"role": "assistant", "content": "It is Lyon."},
    {"role": "user", "content": 'Is the "café" sign ☕\nright? And Italy?'},
    {"role": "assistant", "content": "The capital of Italy"},
]
NEW_TOKENS = 4

tokenizer = AutoTokenizer.from_pretrained(MODEL)
model = AutoModelForCausalLM.from_pretrained(MODEL, dtype=torch.float32)


def encode(messages, **options):
    return tokenizer.apply_chat_template(messages, return_dict=True, return_tensors="pt", **options)


def generate(messages, **options):
    return model.generate(**encode(messages, **options), do_sample=False, max_new_tokens=NEW_TOKENS)[0].tolist()


with torch.no_grad():
    ids = encode(MESSAGES)["input_ids"]
    logprobs = model(ids).logits[0, :-1].log_softmax(-1).gather(1, ids[0, 1:, None])[:, 0]

fixture = {
    "messages": MESSAGES,
    "newTokens": NEW_TOKENS,
    "analysed": {"ids": ids[0].tolist(), "logprobs": [round(value, 5) for value in logprobs.tolist()]},
    "answered": generate(MESSAGES[:-1], add_generation_prompt=True),
    "continued": generate(MESSAGES, continue_final_message=True),
}
(Path(__file__).parents[1] / "fixtures" / "chat-log.json").write_text(json.dumps(fixture) + "\n")
