"""Small GGUF vocabularies of every kind, with the ids and end tokens that llama.cpp finds in them.

    python test/reference/gguf_tokenizers.py PATH/TO/llama-tokenize
"""

import io
import json
import re
import subprocess
import sys
import tempfile
import unicodedata
from pathlib import Path

import gguf
import sentencepiece
from tokenizers import Regex, Tokenizer, models, pre_tokenizers, trainers

OUTPUT = Path(__file__).parent.parent / "fixtures" / "gguf-tokenizers.json"
NORMAL, UNKNOWN, CONTROL, USER_DEFINED, UNUSED, BYTE = range(1, 7)

# Model-written. The vocabularies are trained on these texts with no splitting, so that a wrong split changes the ids.
TEXTS = [
    "",
    " ",
    "Hello world, it's 1234567 o'clock and THEY'RE late; we'Ve said so. I'd go (maybe)!\n/path/to/file",
    "def parseHTTPResponse(x):\n\tif x<=3.14159 and y!=~z:  # a+b=$c|d^e\r\n        return camelCase_42[`k`]\n\n\n\n",
    "  two  spaces   \n \n\u00a0\u00a0no-break\u2003em\u3000\u3000wide\u0085next\x0b\x0c\x1c\ufeff \u200b end   ",
    "Größe ÜberÄrger naïve ПриветМир, ΑλφαΒήτα 你好，世界\u3000こんにちは 안녕하세요 مرحبا ١٢٣٤ ½Ⅷ",
    "🙂 👩\u200d💻🇳🇴 𝔘𝔫𝔦 a▁b ▁▁",
    "<|im_start|>user\n Hi<|im_end|> \n<|end|>\n\u00a0x<think>a</think></s> b<s> c<unk> d<|endoftext|> e<PRE>",
    "<|im_end <a><b><c> <b><c>x       y<|tool_response><turn|>\n<|channel|>z",
]
UNSEEN = "Unseen: ŋ ꙮ 🦀 the rate\x01 was 99.5%, wasn't it?"
MARKED = "नमस्ते दुनिया, สวัสดีครับ cafe\u0301s \u0301x"

RULES = """gpt-2 phi-2 mpt olmo granite-docling smollm starcoder refact command-r minerva-7b llama-bpe llama3 llama-v3
falcon3 dbrx smaug-bpe qwen2 deepseek-r1-qwen stablelm2 megrez qwen35 tekken gpt-4o llama4 deepseek-coder default""".split()

# llama.cpp's build 9222 cuts words at combining marks under these rules. Later builds do not, and nor do the models'
# own tokenizers, so for the text with marks the ids come from `tokenizers` and the models' own patterns.
UPPER, LOWER, LEAD = r"[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]", r"[\p{Ll}\p{Lm}\p{Lo}\p{M}]", r"[^\r\n\p{L}\p{N}]?"
CASED = "|".join([f"{LEAD}{UPPER}*{LOWER}+ENDING", f"{LEAD}{UPPER}+{LOWER}*ENDING", r"DIGITS| ?[^\s\p{L}\p{N}]+[\r\n/]*"])
CASED += r"|\s*[\r\n]+|\s+(?!\S)|\s+"
O200K = CASED.replace("ENDING", "(?i:'s|'t|'re|'ve|'m|'ll|'d)?").replace("DIGITS", r"\p{N}{1,3}")
OWN_PATTERNS = {"tekken": CASED.replace("ENDING", "").replace("DIGITS", r"\p{N}"), "gpt-4o": O200K, "llama4": O200K}

ADDED = [
    *[(token, CONTROL) for token in ["<|endoftext|>", "<|im_start|>", "<|im_end|>", "<|end|>", "<|fim_pad|>"]],
    *[(token, USER_DEFINED) for token in ["<think>", "</think>", "<a><b>", "<b><c>x", "     "]],
    ("<PRE>", NORMAL),
]


def windows(width=7):
    """Every short stretch of the texts, so that merges cross every place where a rule might cut."""
    plain = [*TEXTS[:7], MARKED]
    return [text[start : start + width] for text in plain for start in range(len(text))]


def train_bpe(pre_tokenizer, corpus, alphabet=()):
    tokenizer = Tokenizer(models.BPE())
    tokenizer.pre_tokenizer = pre_tokenizer
    trainer = trainers.BpeTrainer(vocab_size=900, initial_alphabet=list(alphabet), show_progress=False)
    tokenizer.train_from_iterator(corpus, trainer)
    model = json.loads(tokenizer.to_str())["model"]
    return sorted(model["vocab"], key=model["vocab"].get), [" ".join(pair) for pair in model["merges"]]


def vocabulary(model, entries, **more):
    entries = [*entries, (f"[PAD{len(entries)}]", UNUSED)]
    keys = {"model": model, "tokens": [token for token, _ in entries], "token_type": [kind for _, kind in entries], **more}
    return {f"tokenizer.ggml.{key}": value for key, value in keys.items()}


def byte_level(extra):
    # One byte is missing, as some are in SmolLM2's vocabulary.
    alphabet = [byte for byte in pre_tokenizers.ByteLevel.alphabet() if byte != "ā"]
    tokens, merges = train_bpe(pre_tokenizers.ByteLevel(add_prefix_space=False, use_regex=False), windows(), alphabet)
    # No merge makes this one.
    entries = [*[(token, NORMAL) for token in [*tokens, "Ġrate"]], *ADDED, *extra]
    return vocabulary("gpt2", entries, merges=merges, bos_token_id=len(tokens) + 2, eos_token_id=len(tokens) + 1)


def sentence_piece():
    model = io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(windows()), model_writer=model, model_type="bpe", vocab_size=800, byte_fallback=True,
        normalization_rule_name="identity", remove_extra_whitespaces=False, split_by_whitespace=False, minloglevel=2,
    )  # fmt: skip
    trained = sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())
    kinds = [(trained.is_unknown, UNKNOWN), (trained.is_control, CONTROL), (trained.is_byte, BYTE)]
    ids = range(trained.vocab_size())
    entries = [(trained.id_to_piece(id), next((kind for test, kind in kinds if test(id)), NORMAL)) for id in ids]
    # Published vocabularies give many tokens one score.
    scores = [trained.get_score(id) // 4 for id in ids] + [-1000.0] * (len(ADDED) + 1)
    return vocabulary("llama", [*entries, *ADDED], scores=scores)


def gemma4():
    tokens, merges = train_bpe(None, [window.replace(" ", "▁") for window in windows(3)])
    entries = [(token, CONTROL) for token in ["<pad>", "<eos>", "<bos>", "<unk>", "<turn|>"]]
    entries += [("<|tool_response>", USER_DEFINED), ("</s>", USER_DEFINED), *[(f"<0x{byte:02X}>", BYTE) for byte in range(256)]]
    entries += [(token, NORMAL) for token in dict.fromkeys([*tokens, "\n\n\n\n"])]
    return vocabulary("gemma4", entries, merges=merges, bos_token_id=2, eos_token_id=1, unknown_token_id=3)


def write_gguf(path, metadata):
    writer = gguf.GGUFWriter(path, "llama")
    for key, value in metadata.items():
        add = {str: writer.add_string, bool: writer.add_bool, int: writer.add_uint32, list: writer.add_array}
        add[type(value)](key, value)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.close()


def by_own_pattern(metadata, rule, text):
    tokens, merges = metadata["tokenizer.ggml.tokens"], metadata["tokenizer.ggml.merges"]
    vocab = {token: id for id, token in enumerate(tokens)}
    tokenizer = Tokenizer(models.BPE(vocab, [tuple(merge.split(" ")) for merge in merges], ignore_merges=rule == "tekken"))
    steps = [pre_tokenizers.Split(Regex(OWN_PATTERNS[rule]), "isolated"), pre_tokenizers.ByteLevel(False, use_regex=False)]
    tokenizer.pre_tokenizer = pre_tokenizers.Sequence(steps)
    return [metadata["tokenizer.ggml.bos_token_id"]] * (rule == "tekken") + tokenizer.encode(text).ids


def expected(program, folder, metadata, texts):
    write_gguf(folder / "vocabulary.gguf", metadata)
    rule, ids = metadata.get("tokenizer.ggml.pre"), []
    for text in texts:
        (folder / "text").write_bytes(text.encode())
        flags = ["-m", folder / "vocabulary.gguf", "-f", folder / "text", "--ids", "--no-escape"]
        run = subprocess.run([program, *flags], capture_output=True, check=True)
        has_marks = any(unicodedata.category(character).startswith("M") for character in text)
        ids.append(by_own_pattern(metadata, rule, text) if has_marks and rule in OWN_PATTERNS else json.loads(run.stdout))
    return {"ids": ids, "ends": sorted({int(id) for id in re.findall(rb"EOG token += (\d+)", run.stderr)})}


def main(program):
    harmony = [("<|return|>", CONTROL), ("<|call|>", CONTROL), ("<|channel|>", NORMAL)]
    vocabularies = {"bytes": byte_level([]), "harmony": byte_level(harmony), "pieces": sentence_piece(), "gemma4": gemma4()}
    cases = [
        *[(rule, "bytes", {"tokenizer.ggml.pre": rule}) for rule in RULES],
        ("llama-bpe without BOS", "bytes", {"tokenizer.ggml.pre": "llama-bpe", "tokenizer.ggml.add_bos_token": False}),
        ("Harmony", "harmony", {"tokenizer.ggml.pre": "gpt-4o"}),
        ("SentencePiece", "pieces", {}),
        ("SentencePiece without a prefix", "pieces", {"tokenizer.ggml.add_space_prefix": False}),
        ("SentencePiece with EOS", "pieces", {"tokenizer.ggml.add_eos_token": True, "tokenizer.ggml.eot_token_id": 400}),
        ("Phi-3", "pieces", {"general.name": "Phi3"}),
        ("Gemma 4", "gemma4", {"tokenizer.ggml.add_bos_token": False}),
    ]
    texts = [*TEXTS, UNSEEN, MARKED]
    with tempfile.TemporaryDirectory() as folder:
        results = [
            {"name": name, "vocabulary": base, "metadata": own, **expected(program, Path(folder), vocabularies[base] | own, texts)}
            for name, base, own in cases
        ]
    fixture = {"texts": texts, "vocabularies": vocabularies, "cases": results}
    OUTPUT.write_text(json.dumps(fixture, ensure_ascii=False, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
