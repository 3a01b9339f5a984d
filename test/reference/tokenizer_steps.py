"""Writes test/fixtures/tokenizer-steps.json: the `tokenizers` package on each kind of step, and Python's strftime.

Usage: tokenizer_steps.py [RANDOM_TEXTS]
"""

import base64
import functools
import io
import itertools
import json
import random
import sys
import tempfile
import zlib
from datetime import datetime
from pathlib import Path

import sentencepiece
from huggingface_hub import hf_hub_download
from sentencepiece import sentencepiece_model_pb2
from tokenizers import Tokenizer, decoders, models, pre_tokenizers, trainers

ROOT = Path(__file__).resolve().parents[2]
BYTE_LEVEL, SENTENCEPIECE = "bytes", "pieces"
PUBLISHED = ["HuggingFaceTB/SmolLM2-135M-Instruct", "EleutherAI/pythia-160m", "openai-community/gpt2"]

# The texts are model-written.
TEXTS = ["Add ½ cup", "x²  ٣٤ Ⅻ 12", "a cat, concatenate cats_cat", "é[M]  [M]\x85cat\ufeff [R] \ufeffthe", "ΟΔΟΣ $& the!\x04!"]
FRAGMENTS = [
    *[" ", " ", "  ", "\n", "\t", "\r\n", "\x85", "\ufeff", "\u00a0", "\u3000", "\x04", "\u200d", "▁"],
    *["the", "The", " the", "he", "t", "in", "cat", "CAT", "'s", "é", "e\u0301", "Σ", "İ", "東", "𝒜", "😊", "ﬁ", "Ａ"],
    *["1", "23", "½", "²", "٣", "Ⅻ", "_", "-", "--", ".", "!", "$", "+", "«", "[M]", "[R]", "<s>", "<|endoftext|>"],
]
BYTES = {"type": "ByteLevel", "add_prefix_space": False, "trim_offsets": True, "use_regex": False}
BEHAVIORS = ["Isolated", "Removed", "MergedWithPrevious", "MergedWithNext", "Contiguous"]
DATES = [(2024, 2, 29, 0, 5, 9), (2025, 9, 7, 12, 0, 0), (2031, 12, 31, 23, 59, 59)]
FORMATS = ["%A %-d", "%d %b %Y", "%B %d, %Y", "%a %e %j %-j %w %u %y %-m", "%I %-I %-H:%M:%S %p%Z%z %%d", "%c|%x|%X|%D|%F|%R|%T"]


def random_texts(seed, count):
    rng = random.Random(seed)
    return ["".join(rng.choices(FRAGMENTS, k=rng.randint(1, 30))) for _ in range(count)]


@functools.cache
def trained(kind):
    """A BPE whose merges cross every kind of boundary, so that a cut in the wrong place changes the ids."""
    is_bytes = kind == BYTE_LEVEL
    tokenizer = Tokenizer(models.BPE() if is_bytes else models.BPE(unk_token="<unk>", fuse_unk=True))
    tokenizer.pre_tokenizer = pre_tokenizers.ByteLevel(False, use_regex=False) if is_bytes else pre_tokenizers.Metaspace(split=False)
    tokenizer.decoder = decoders.ByteLevel() if is_bytes else decoders.Metaspace()
    options = {"initial_alphabet": pre_tokenizers.ByteLevel.alphabet()} if is_bytes else {}
    trainer = trainers.BpeTrainer(vocab_size=700 if is_bytes else 300, special_tokens=["<unk>", "<s>"], show_progress=False, **options)
    tokenizer.train_from_iterator(random_texts(1, 2000), trainer)
    return json.loads(tokenizer.to_str())


def before_bytes(step):
    return {"source": BYTE_LEVEL, "patch": {"pre_tokenizer": {"type": "Sequence", "pretokenizers": [step, BYTES]}}}


def normalized_by(*steps, source=BYTE_LEVEL):
    return {"source": source, "patch": {"normalizer": {"type": "Sequence", "normalizers": list(steps)}}}


def metaspace(**options):
    return {"type": "Metaspace", "replacement": "▁", **options}


def added(content, **options):
    flags = dict.fromkeys(["single_word", "lstrip", "rstrip", "normalized", "special"], False)
    return {"content": content, **flags, **options}


def with_added(case, *tokens):
    """Gives them the ids that the package would."""
    definition = definition_of(case)
    vocabulary, old = definition["model"]["vocab"], definition["added_tokens"]
    unused = itertools.count(len(vocabulary))
    new = [{"id": vocabulary.get(token["content"]) or next(unused), **token} for token in tokens]
    return {**case, "patch": {**case.get("patch", {}), "added_tokens": old + new}}


def chars_map():
    """A few rules, compiled by SentencePiece."""
    rules = {"Ａ": "A", "ﬁ": "fi", "e\u0301": "é", "\u3000": " ", "\x04": "", "½": "1/2", "\r": " "}
    spell = lambda text: " ".join(f"{ord(character):X}" for character in text)
    model = io.BytesIO()
    with tempfile.NamedTemporaryFile("w", suffix=".tsv") as file:
        file.write("".join(f"{spell(old)}\t{spell(new)}\n" for old, new in rules.items()))
        file.flush()
        options = {"model_type": "char", "normalization_rule_tsv": file.name, "minloglevel": 2}
        sentencepiece.SentencePieceTrainer.train(sentence_iterator=iter(TEXTS), model_writer=model, **options)
    spec = sentencepiece_model_pb2.ModelProto.FromString(model.getvalue()).normalizer_spec
    return {"type": "Precompiled", "precompiled_charsmap": base64.b64encode(spec.precompiled_charsmap).decode()}


def unigram(byte_fallback):
    pieces = ["<unk>", "<s>", "▁", "▁the", "the", "he", "cat", *"thecain", "<0x21>", "<0xC2>", "<0xBD>"]
    vocabulary = [[piece, -1 - 0.37 * index] for index, piece in enumerate(pieces)]
    model = {"type": "Unigram", "unk_id": 0, "vocab": vocabulary, "byte_fallback": byte_fallback}
    return {"source": SENTENCEPIECE, "patch": {"model": model, "pre_tokenizer": metaspace()}}


def cases():
    split = lambda behavior, invert: {"type": "Split", "pattern": {"Regex": r"[ht ]|\d"}, "behavior": behavior, "invert": invert}
    marks = [added("[M]", lstrip=True), added("[R]", rstrip=True)]
    return {
        **{name: {"source": name} for name in PUBLISHED},
        **{f"Split {behavior}": before_bytes(split(behavior, False)) for behavior in BEHAVIORS},
        **{f"Split {behavior}, inverted": before_bytes(split(behavior, True)) for behavior in BEHAVIORS},
        "Split at a string": before_bytes({**split("MergedWithPrevious", False), "pattern": {"String": " "}}),
        **{f"Digits, individual {each}": before_bytes({"type": "Digits", "individual_digits": each}) for each in [True, False]},
        **{f"Punctuation {behavior}": before_bytes({"type": "Punctuation", "behavior": behavior}) for behavior in BEHAVIORS[::2]},
        **{name: before_bytes({"type": name}) for name in ["Whitespace", "WhitespaceSplit"]},
        "ByteLevel with a prefix space": {"source": BYTE_LEVEL, "patch": {"pre_tokenizer": {**BYTES, "add_prefix_space": True, "use_regex": True}}},
        **{
            f"Metaspace {scheme}": with_added(
                {"source": SENTENCEPIECE, "patch": {"pre_tokenizer": metaspace(prepend_scheme=scheme)}}, added("CAT", normalized=True), *marks
            )
            for scheme in ["always", "first", "never"]
        },
        "single_word": with_added({"source": BYTE_LEVEL}, added("cat", single_word=True), added("--", single_word=True), *marks),
        "single_word, normalised": with_added(normalized_by({"type": "Lowercase"}), added("CAT", single_word=True, normalized=True)),
        "added tokens after Prepend": with_added(
            normalized_by({"type": "Prepend", "prepend": "▁"}, {"type": "Replace", "pattern": {"String": " "}, "content": "▁"}, source=SENTENCEPIECE),
            added("cat", normalized=True),
            *marks,
        ),
        "Strip": normalized_by({"type": "Strip", "strip_left": True, "strip_right": True}),
        "NFKD and StripAccents": normalized_by({"type": "NFKD"}, {"type": "StripAccents"}),
        "Replace": normalized_by({"type": "Replace", "pattern": {"Regex": r"\s{2,}|\d"}, "content": "$&"}),
        "Precompiled": normalized_by(chars_map()),
        **{f"Unigram, byte_fallback {fallback}": unigram(fallback) for fallback in [True, False]},
    }


def definition_of(case):
    source = case["source"]
    whole = json.loads(Path(hf_hub_download(source, "tokenizer.json")).read_text()) if source in PUBLISHED else trained(source)
    return {**whole, **case.get("patch", {})}


def describe(case, texts):
    """The ids of the written texts, and a CRC-32 of those of each random one."""
    tokenizer = Tokenizer.from_str(json.dumps(definition_of(case)))
    ids = [tokenizer.encode(text).ids for text in texts]
    sums = [zlib.crc32(",".join(map(str, row)).encode()) for row in ids[len(TEXTS) :]]
    return {**case, "ids": ids[: len(TEXTS)], "sums": sums}


if __name__ == "__main__":
    texts = TEXTS + random_texts(0, int(sys.argv[1]) if len(sys.argv) > 1 else 40)
    described = {name: describe(case, texts) for name, case in cases().items()}
    for kind in [BYTE_LEVEL, SENTENCEPIECE]:
        plain = describe({"source": kind}, texts)["sums"]
        assert all(case["sums"] != plain for case in described.values()), "A step changes nothing."
    fixture = {
        "texts": texts,
        "trained": {kind: trained(kind) for kind in [BYTE_LEVEL, SENTENCEPIECE]},
        "cases": described,
        "dates": [{"date": date, "format": format, "text": datetime(*date).strftime(format)} for date in DATES for format in FORMATS],
    }
    (ROOT / "test/fixtures/tokenizer-steps.json").write_text(json.dumps(fixture, separators=(",", ":")) + "\n")
