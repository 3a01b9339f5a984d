"""What the decoding oracles share. It imports no Transformers, since they need different releases."""

import json
from pathlib import Path

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures" / "decoding"
GPT2 = "openai-community/gpt2"

# The prompts are model-written. The last one tends to end soon, which tests what happens at an end token.
PROMPTS = [
    "The Eiffel Tower is located in",
    "In a surprising result, researchers found that the the",
    "Thanks for reading, and see you all next week",
]


def generations(model, tokenizer, options_by_spec, max_tokens):
    """Each spec's output on each prompt. The options are `generate`'s, or a function that makes them."""
    cases = []
    for spec, options in options_by_spec.items():
        for prompt in PROMPTS:
            inputs = tokenizer(prompt, return_tensors="pt")
            output = model.generate(
                **inputs,
                max_new_tokens=max_tokens,
                do_sample=False,
                pad_token_id=tokenizer.eos_token_id,
                **(options() if callable(options) else options),
            )
            ids = output[0, inputs.input_ids.shape[1] :].tolist()
            cases.append({"spec": spec, "prompt": prompt, "maxTokens": max_tokens, "ids": ids})
    return cases


def write_fixture(name, value):
    FIXTURES.mkdir(parents=True, exist_ok=True)
    (FIXTURES / name).write_text(json.dumps(value, separators=(",", ":")) + "\n", encoding="utf-8")
