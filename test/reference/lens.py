"""Writes test/fixtures/lens: the lens and the greedy output of published checkpoints.

Usage: lens.py [NAME ...]
"""

import sys

import torch
from transformers import AutoTokenizer

from lens_oracle import ROOT, expected_text, load, measure, run_quietly, write_json

MODELS = {
    "gpt2": "openai-community/gpt2",
    "distilgpt2": "distilbert/distilgpt2",
    "SmolLM2-135M-Instruct": "HuggingFaceTB/SmolLM2-135M-Instruct",
    "pythia-160m": "EleutherAI/pythia-160m",
}

# The texts and prompts are model-written.
TEXTS = [
    "The Eiffel Tower is located in the heart of Paris, and on clear evenings it can be seen from the hills.",
    "def mean(values):\n    total = 0\n    for value in values:\n        total += value\n    return total / len(values)\n",
    "A naïve café owner in 東京 wrote “Grüße aus Köln” 😊 and charged €4,50.\r\nПривет!",
    "The lighthouse keeper kept two logs. The first was the official one, in which he recorded the wind, the "
    "state of the lamp and the ships that passed. The second was a school notebook, and in it he wrote down "
    "what he expected to happen on the following day. For eleven years he compared the two every morning. He "
    "found that he was usually right about the weather, often right about the ships, and almost never right "
    "about visitors.\n\nIn 1931 an inspector came across the notebook and asked what it was for. \"A man who "
    "only writes down what happened,\" the keeper said, \"soon believes that he saw it coming.\" The inspector "
    "noted that the brass was well polished, that 14 gallons of oil were unaccounted for, and that the keeper "
    "seemed to be in good health. He did not mention the notebook. Years later, however, when he had retired "
    "to a small house far from the sea, his daughter noticed that he had begun to keep two diaries.",
]
PROMPTS = ["The Eiffel Tower is located in", "In a surprising result, researchers found that"]


def greedy(model, tokenizer, prompt, count):
    """Through the chat template, if the model has one."""
    chat = {"chat": {}} if tokenizer.chat_template else {}
    messages = [{"role": "user", "content": prompt}]
    inputs = (
        tokenizer.apply_chat_template(messages, add_generation_prompt=True, return_tensors="pt")
        if chat
        else tokenizer(prompt, return_tensors="pt")
    )
    with torch.inference_mode():
        output = model.generate(**inputs, do_sample=False, max_new_tokens=count)
    ids = output[0, inputs.input_ids.shape[1] :].tolist()
    assert len(ids) == count, f"{prompt!r} ends early"
    return {"prompt": prompt, **chat, "ids": ids}


def rounding_error(model, texts):
    """How far Transformers' own log-probabilities at fp32 are from those at fp64, in nats."""
    exact = [measure(model.double(), text["ids"])["logprob"] for text in texts]
    return max((table - torch.tensor(text["logprob"])).abs().max().item() for table, text in zip(exact, texts))


def main():
    run_quietly()
    for name in sys.argv[1:] or MODELS:
        model, tokenizer = load(MODELS[name]), AutoTokenizer.from_pretrained(MODELS[name])
        # The deeper models get less text, to keep the tests short.
        texts, prompts, count = (TEXTS, PROMPTS, 64) if "gpt2" in name else (TEXTS[1:3], PROMPTS[1:], 12)
        fixture = {
            "texts": [{"text": text, **expected_text(model, tokenizer.encode(text))} for text in texts],
            "greedy": [greedy(model, tokenizer, prompt, count) for prompt in prompts],
        }
        write_json(ROOT / "test/fixtures/lens" / f"{name}.json", fixture)
        print(name, [len(text["ids"]) for text in fixture["texts"]], "tokens")
        print(f"fp32 is {rounding_error(model, fixture['texts']):.2g} nats from fp64")


if __name__ == "__main__":
    main()
