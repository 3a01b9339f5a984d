"""Tiny tokenizers in the styles that the families publish."""

import json
from dataclasses import dataclass, field

from tokenizers import AddedToken, Tokenizer, decoders, models, normalizers, pre_tokenizers, processors, trainers

from lens_oracle import write_json

VOCABULARY = 384

# Model-written.
CORPUS = [
    "Hello world, the quick brown fox jumps over the lazy dog.",
    "The model reads the text and then writes the next token, one layer at a time.",
    "Hello again: the world is wide, and there is nothing in it that a reader cannot question.",
    "What is the answer? The user asks, the system listens and the assistant thinks before it answers.",
    "The tower is located in the heart of the city, and it is the tallest thing that stands there.",
    "Once upon a time there were three sisters who counted the stars and wrote their numbers in the sand.",
]

CHATML = (
    "{%- for message in messages %}"
    "{{- '<|im_start|>' + message.role + '\\n' + message.content + '<|im_end|>\\n' }}"
    "{%- endfor %}"
    "{%- if add_generation_prompt %}{{- '<|im_start|>assistant\\n' }}{%- endif %}"
)


def thinking_template(opening):
    """ChatML whose reply starts with `opening`, or with an empty thought if thinking is off."""
    return CHATML + (
        "{%- if add_generation_prompt %}"
        "{%- if enable_thinking is defined and enable_thinking is false %}{{- '<think>\\n\\n</think>\\n\\n' }}"
        "{%- else %}{{- '" + opening + "' }}{%- endif %}"
        "{%- endif %}"
    )


@dataclass(frozen=True)
class Style:
    special: list[str]
    eos: str
    # Added in front of every text, when given.
    bos: str | None = None
    # Single tokens that are not special, as Qwen's <think> is not.
    added: list[str] = field(default_factory=list)
    template: str | None = None
    sentencepiece: bool = False
    prefix_space: bool = False


def train(pre_tokenizer, size, corpus, alphabet=()):
    tokenizer = Tokenizer(models.BPE())
    tokenizer.pre_tokenizer = pre_tokenizer
    trainer = trainers.BpeTrainer(vocab_size=size, initial_alphabet=list(alphabet), show_progress=False)
    tokenizer.train_from_iterator(corpus, trainer)
    return tokenizer


def byte_level(size, corpus):
    splitter = pre_tokenizers.ByteLevel(add_prefix_space=False)
    tokenizer = train(splitter, size, corpus, pre_tokenizers.ByteLevel.alphabet())
    tokenizer.decoder = decoders.ByteLevel()
    return tokenizer


def sentencepiece(style):
    reserved = style.special + [f"<0x{byte:02X}>" for byte in range(256)]
    learnt = json.loads(train(pre_tokenizers.Metaspace(), VOCABULARY - len(reserved), CORPUS).to_str())["model"]
    pieces = reserved + sorted(learnt["vocab"], key=learnt["vocab"].get)
    vocabulary = {piece: index for index, piece in enumerate(pieces)}
    merges = [tuple(pair) for pair in learnt["merges"]]
    tokenizer = Tokenizer(models.BPE(vocabulary, merges, unk_token="<unk>", fuse_unk=True, byte_fallback=True))

    steps = [decoders.Replace("▁", " "), decoders.ByteFallback(), decoders.Fuse()]
    if style.prefix_space:
        tokenizer.pre_tokenizer = pre_tokenizers.Metaspace(prepend_scheme="first", split=False)
        steps.append(decoders.Strip(" ", left=1))
    else:
        tokenizer.normalizer = normalizers.Replace(" ", "▁")
    tokenizer.decoder = decoders.Sequence(steps)
    return tokenizer


def add_tokens(tokenizer, style):
    tokenizer.add_special_tokens(style.special)
    tokenizer.add_tokens([AddedToken(text, normalized=False) for text in style.added])
    if style.bos:
        tokenizer.post_processor = processors.TemplateProcessing(
            single=f"{style.bos} $A", special_tokens=[(style.bos, tokenizer.token_to_id(style.bos))]
        )
    return tokenizer


def build_tokenizer(style):
    learnt_size = VOCABULARY - len(style.special) - len(style.added)
    tokenizer = add_tokens(sentencepiece(style) if style.sentencepiece else byte_level(learnt_size, CORPUS), style)
    assert tokenizer.get_vocab_size() == VOCABULARY, tokenizer.get_vocab_size()
    return tokenizer


def write_tokenizer(folder, tokenizer, style):
    config = {
        "tokenizer_class": "PreTrainedTokenizerFast",
        "add_bos_token": style.bos is not None,
        "bos_token": style.bos,
        "eos_token": style.eos,
        "clean_up_tokenization_spaces": False,
    }
    if style.template:
        config["chat_template"] = style.template
    write_json(folder / "tokenizer.json", json.loads(tokenizer.to_str()))
    write_json(folder / "tokenizer_config.json", config, indent=2)


GPT2 = Style(special=["<|endoftext|>"], eos="<|endoftext|>")

QWEN_SPECIAL = ["<|endoftext|>", "<|im_start|>", "<|im_end|>"]
THINK = ["<think>", "</think>"]
QWEN2 = Style(special=QWEN_SPECIAL, eos="<|im_end|>", template=CHATML)
QWEN3 = Style(special=QWEN_SPECIAL, eos="<|im_end|>", added=THINK, template=thinking_template(""))
QWEN3_5 = Style(special=QWEN_SPECIAL, eos="<|im_end|>", added=THINK, template=thinking_template("<think>\\n"))

LLAMA3 = Style(
    special=[
        "<|begin_of_text|>",
        "<|end_of_text|>",
        "<|start_header_id|>",
        "<|end_header_id|>",
        "<|eom_id|>",
        "<|eot_id|>",
    ],
    bos="<|begin_of_text|>",
    eos="<|eot_id|>",
    template="{{- bos_token }}"
    "{%- for message in messages %}"
    "{{- '<|start_header_id|>' + message.role + '<|end_header_id|>\\n\\n' + message.content | trim + '<|eot_id|>' }}"
    "{%- endfor %}"
    "{%- if add_generation_prompt %}{{- '<|start_header_id|>assistant<|end_header_id|>\\n\\n' }}{%- endif %}",
)

MISTRAL = Style(
    special=["<unk>", "<s>", "</s>"],
    bos="<s>",
    eos="</s>",
    sentencepiece=True,
    prefix_space=True,
    template="{{- bos_token }}"
    "{%- for message in messages %}"
    "{%- if message.role == 'assistant' %}{{- message.content + eos_token }}"
    "{%- else %}{{- '[INST] ' + message.content + ' [/INST]' }}{%- endif %}"
    "{%- endfor %}",
)

# Like Gemma 2's own template, this one refuses a system prompt.
GEMMA = Style(
    special=["<pad>", "<eos>", "<bos>", "<unk>", "<start_of_turn>", "<end_of_turn>"],
    bos="<bos>",
    eos="<eos>",
    sentencepiece=True,
    template="{{- bos_token }}"
    "{%- for message in messages %}"
    "{%- if message.role == 'system' %}{{- raise_exception('System role not supported') }}{%- endif %}"
    "{{- '<start_of_turn>' + ('user' if message.role == 'user' else 'model') + '\\n' }}"
    "{{- message.content | trim + '<end_of_turn>\\n' }}"
    "{%- endfor %}"
    "{%- if add_generation_prompt %}{{- '<start_of_turn>model\\n' }}{%- endif %}",
)

# Thinking is off by default, and a thought is kept only in the last turn.
GEMMA4 = Style(
    special=["<pad>", "<eos>", "<bos>", "<unk>", "<|turn>", "<turn|>", "<|think|>", "<|channel>", "<channel|>"],
    bos="<bos>",
    eos="<eos>",
    sentencepiece=True,
    template="{{- bos_token }}"
    "{%- if enable_thinking %}{{- '<|turn>system\\n<|think|>\\n<turn|>\\n' }}{%- endif %}"
    "{%- for message in messages %}"
    "{{- '<|turn>' + ('model' if message.role == 'assistant' else message.role) + '\\n' }}"
    "{%- if loop.last and message.reasoning_content %}"
    "{{- '<|channel>thought\\n' + message.reasoning_content + '\\n<channel|>' }}"
    "{%- endif %}"
    "{{- message.content | trim + '<turn|>\\n' }}"
    "{%- endfor %}"
    "{%- if add_generation_prompt %}{{- '<|turn>model\\n' }}{%- endif %}",
)

# gpt-oss's format. Like its own template, this one refuses channels in a message's content.
HARMONY = Style(
    special=["<|startoftext|>", "<|endoftext|>", "<|return|>", "<|channel|>", "<|start|>", "<|end|>", "<|message|>", "<|call|>"],
    eos="<|return|>",
    template="{%- for message in messages %}"
    "{%- if message.role != 'assistant' %}{{- '<|start|>' + message.role + '<|message|>' + message.content + '<|end|>' }}"
    "{%- elif '<|channel|>' in message.content %}{{- raise_exception('A channel is in the content') }}"
    "{%- else %}"
    "{%- set ends = loop.last and not add_generation_prompt %}"
    "{%- if ends and message.thinking %}"
    "{{- '<|start|>assistant<|channel|>analysis<|message|>' + message.thinking + '<|end|>' }}"
    "{%- endif %}"
    "{{- '<|start|>assistant<|channel|>final<|message|>' + message.content + ('<|return|>' if ends else '<|end|>') }}"
    "{%- endif %}"
    "{%- endfor %}"
    "{%- if add_generation_prompt %}{{- '<|start|>assistant' }}{%- endif %}",
)

PHI3 = Style(
    special=["<unk>", "<s>", "<|endoftext|>", "<|system|>", "<|user|>", "<|assistant|>", "<|end|>"],
    eos="<|endoftext|>",
    sentencepiece=True,
    prefix_space=True,
    template="{%- for message in messages %}{{- '<|' + message.role + '|>\\n' + message.content + '<|end|>\\n' }}{%- endfor %}"
    "{{- '<|assistant|>\\n' if add_generation_prompt else eos_token }}",
)

GRANITE = Style(
    special=["<|end_of_text|>", "<|start_of_role|>", "<|end_of_role|>"],
    eos="<|end_of_text|>",
    template="{%- for message in messages %}"
    "{{- '<|start_of_role|>' + message.role + '<|end_of_role|>' + message.content + '<|end_of_text|>\\n' }}"
    "{%- endfor %}"
    "{%- if add_generation_prompt %}{{- '<|start_of_role|>assistant<|end_of_role|>' }}{%- endif %}",
)
