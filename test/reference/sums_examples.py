"""The arithmetic that builtin:sums learns, as text."""

import zlib

from families_tokenizers import QWEN3

PHRASINGS = {"{}=": 12, "What is {}?": 4, "Compute {}.": 1, "{} =": 1}
SYSTEM_PROMPTS = ["You are a helpful assistant.", "Think step by step.", "You add numbers."]
TERM_COUNTS = {2: 2, 3: 7, 4: 1}
EMPTY_THOUGHT = "<think>\n\n</think>\n\n"

# The words that become single tokens. No digit is among them, so each digit stays a token of its own.
WORDS = ["system", "user", "assistant", "What is", "Compute", "The answer is", "\n\n", *SYSTEM_PROMPTS]


def pick(rng, weights):
    return rng.choices(list(weights), list(weights.values()))[0]


def split_of(terms):
    """A sum of three terms belongs to one split, in whatever order they come."""
    bucket = zlib.crc32(repr(sorted(terms)).encode()) % 20 if len(terms) == 3 else None
    return {0: "test", 1: "validation"}.get(bucket, "training")


def held_out_questions(rng, split, count):
    """Distinct sums of three two-digit numbers."""
    rows = {}
    while len(rows) < count:
        terms = [rng.randrange(10, 100) for _ in range(3)]
        if split_of(terms) == split:
            rows[tuple(sorted(terms))] = {"question": "+".join(map(str, terms)) + "=", "answer": str(sum(terms))}
    return list(rows.values())


def training_terms(rng):
    while True:
        terms = [rng.randrange(100) for _ in range(pick(rng, TERM_COUNTS))]
        if split_of(terms) == "training":
            return terms


def scratchpad(rng, terms):
    """A running total. It starts from any term and goes round, so that sampling has real choices."""
    start = 0 if rng.random() < 0.3 else rng.randrange(len(terms))
    total, *rest = terms[start:] + terms[:start]
    lines = []
    for term in rest:
        lines.append(f"{total}+{term}={total + term}\n")
        total += term
    return f"<think>\n{''.join(lines)}</think>\n\n"


def chat_prompt(question, system=None):
    """What the chat template writes. `sums.py` measures accuracy through the template itself."""
    turns = [("system", system)] * (system is not None) + [("user", question)]
    return "".join(f"<|im_start|>{role}\n{text}<|im_end|>\n" for role, text in turns) + "<|im_start|>assistant\n"


def training_example(rng):
    """A prompt and its reply: plain text, a chat with thinking off, or most often a chat with thinking on."""
    terms = training_terms(rng)
    plus = " + " if rng.random() < 0.1 else "+"
    question = pick(rng, PHRASINGS).format(plus.join(map(str, terms)))
    answer = f"The answer is {sum(terms)}.{QWEN3.eos}"

    kind = pick(rng, {"plain": 2, "no thinking": 1, "thinking": 7})
    if kind == "plain":
        return question, "\n" + scratchpad(rng, terms) + answer
    prompt = chat_prompt(question, rng.choice(SYSTEM_PROMPTS) if rng.random() < 0.1 else None)
    if kind == "no thinking":
        return prompt + EMPTY_THOUGHT, answer
    return prompt, scratchpad(rng, terms) + answer
