"""Writes test/fixtures/decoding/stop-strings.json: `stop_strings` of Transformers on real GPT-2, greedy and with beams."""

import torch
import transformers as hf

from decoding_prompts import GPT2, write_fixture

MAX_TOKENS = 14
SUMS = "Q: What is 1 + 1?\nA: 2\n\nQ: What is 2 + 2?\nA:"
TOWER = "The Eiffel Tower is located in"

# The prompts are model-written.
CASES = [
    ("a string that the prompt has too", SUMS, ["\n\nQ:"]),
    ("the first of several strings", SUMS, ["What", "\n"]),
    ("a string that ends inside a token", TOWER, ["he hea", "he cen"]),
    ("a string that many tokens hold", TOWER, ["o", "."]),
    ("a string that only the prompt has", TOWER, ["Eiffel Tower is located"]),
    ("a string that ends the prompt", TOWER, ["located in"]),
    ("a string that begins in the prompt", TOWER, ["in the"]),
    ("a character of two tokens", "a 😊 b 😊 a 😊 b 😊 a 😊 b", ["😊"]),
    ("characters of several tokens each", "猫と犬、猫と犬、猫と犬、", ["と犬"]),
]
SPECS = {
    "greedy": {},
    "beam:4": {"num_beams": 4},
    "beam:2,length-penalty=2": {"num_beams": 2, "length_penalty": 2.0},
}


@torch.inference_mode()
def main():
    hf.logging.set_verbosity_error()
    tokenizer = hf.AutoTokenizer.from_pretrained(GPT2)
    model = hf.AutoModelForCausalLM.from_pretrained(GPT2).eval()
    cases = []
    for name, prompt, stop in CASES:
        inputs = tokenizer(prompt, return_tensors="pt")
        ids = {}
        for spec, options in SPECS.items():
            output = model.generate(
                **inputs,
                max_new_tokens=MAX_TOKENS,
                do_sample=False,
                pad_token_id=tokenizer.eos_token_id,
                stop_strings=stop,
                tokenizer=tokenizer,
                **options,
            )
            ids[spec] = output[0, inputs.input_ids.shape[1] :].tolist()
            print(name, spec, len(ids[spec]), repr(tokenizer.decode(ids[spec])))
        cases.append({"name": name, "prompt": prompt, "stop": stop, "ids": ids})
    write_fixture("stop-strings.json", {"transformers": hf.__version__, "maxTokens": MAX_TOKENS, "cases": cases})


if __name__ == "__main__":
    main()
