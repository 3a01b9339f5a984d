"""Writes test/fixtures/tokenization.json: what Transformers' tokenizers make of awkward texts and of chats."""

import json
import shutil
import tempfile
from pathlib import Path

from huggingface_hub import hf_hub_download
from jinja2 import TemplateError
from transformers import AutoTokenizer

from lens_oracle import ROOT, write_json

GPT2 = "openai-community/gpt2"
FAMILIES = "test/fixtures/families"

TEXTS = [
    "Hello world",
    " Hello  world ",
    "a😊b",
    "naïve 東京",
    "nai\u0308ve \u212b \ufb01",
    "one\r\ntwo\n\n\n   three\t\r\n",
    "a , b . it 's",
    "IT'S 1234567 o'clock, we'LL see: 3.14",
    "a\u00a0b\u2003 c \x85 d \ufeffe  \ufeff",
    "👩‍👩‍👧 \x1b[31m \ufffd ▁x",
    "</script><img src=x> constructor __proto__",
    "a<|endoftext|> b<|im_end|>\n<think>the </think></s> c<s>d<eos> e",
    "\n",
]
QUESTION = " What is\nthe answer? "
CHATS = [{}, {"system": "The system listens."}, {"thinking": True}, {"thinking": False}]

WORDS = r"(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|\p{N}{1,3}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+"
BYTES = {"type": "ByteLevel", "add_prefix_space": False, "trim_offsets": True, "use_regex": False}


def sequence(*steps):
    return {"type": "Sequence", "pretokenizers": list(steps)}


# `patch` replaces parts of tokenizer.json with those that larger checkpoints publish; `without` removes a file.
CASES = {
    **{name: {"source": f"{FAMILIES}/{name}"} for name in ["gpt2", "llama3", "mistral", "gemma2", "qwen3"]},
    # Transformers would replace this tiny tokenizer's steps with those of the published one.
    "qwen3.5": {"source": f"{FAMILIES}/qwen3.5", "patch": {}},
    "sums": {"source": "media/models/sums"},
    "a space from the normaliser, as in Llama 2": {
        "source": f"{FAMILIES}/mistral",
        "patch": {
            "pre_tokenizer": None,
            "normalizer": {
                "type": "Sequence",
                "normalizers": [
                    {"type": "Prepend", "prepend": "▁"},
                    {"type": "Replace", "pattern": {"String": " "}, "content": "▁"},
                ],
            },
        },
    },
    "real gpt2": {"source": GPT2},
    "real gpt2 from vocab.json and merges.txt": {"source": GPT2, "without": "tokenizer.json"},
    "NFC and a pattern, as in Qwen and Llama 3": {
        "source": GPT2,
        "patch": {
            "normalizer": {"type": "NFC"},
            "pre_tokenizer": sequence(
                {"type": "Split", "pattern": {"Regex": WORDS}, "behavior": "Isolated", "invert": False}, BYTES
            ),
        },
    },
    "single digits, as in SmolLM2": {
        "source": GPT2,
        "patch": {"pre_tokenizer": sequence({"type": "Digits", "individual_digits": True}, {**BYTES, "use_regex": True})},
    },
}


def gpt2_folder():
    names = ["config.json", "tokenizer_config.json", "tokenizer.json", "vocab.json", "merges.txt"]
    return [Path(hf_hub_download(GPT2, name)).parent for name in names][0]


def load(case, folder):
    source = gpt2_folder() if case["source"] == GPT2 else ROOT / case["source"]
    shutil.copytree(source, folder, ignore=shutil.ignore_patterns("*.safetensors", case.get("without", "")))
    if "patch" in case:
        path = folder / "tokenizer.json"
        path.write_text(json.dumps({**json.loads(path.read_text()), **case["patch"]}))
        # A class of its own would rebuild the pipeline and lose the patch.
        (folder / "config.json").unlink()
        config = json.loads((folder / "tokenizer_config.json").read_text())
        (folder / "tokenizer_config.json").write_text(json.dumps({**config, "tokenizer_class": "PreTrainedTokenizerFast"}))
    return AutoTokenizer.from_pretrained(folder)


def chat_ids(tokenizer, chat):
    """None where the template refuses."""
    system = [{"role": "system", "content": chat["system"]}] if "system" in chat else []
    thinking = {"enable_thinking": chat["thinking"]} if "thinking" in chat else {}
    messages = system + [{"role": "user", "content": QUESTION}]
    try:
        return tokenizer.apply_chat_template(messages, add_generation_prompt=True, **thinking)["input_ids"]
    except TemplateError:
        return None


def describe(case):
    with tempfile.TemporaryDirectory() as scratch:
        tokenizer = load(case, Path(scratch) / "model")
    chats = [chat_ids(tokenizer, chat) for chat in CHATS] if tokenizer.chat_template else []
    return {**case, "ids": [tokenizer(text)["input_ids"] for text in TEXTS], "chats": chats}


if __name__ == "__main__":
    cases = {name: describe(case) for name, case in CASES.items()}
    write_json(ROOT / "test/fixtures/tokenization.json", {"texts": TEXTS, "question": QUESTION, "chats": CHATS, "cases": cases})
