"""Trains builtin:sums into media/models/sums, and records its greedy replies in test/fixtures/lens/sums.json."""

import json
import random
import re
import time

import torch
from transformers import AutoTokenizer, GenerationConfig, Qwen3Config, Qwen3ForCausalLM

from families_tokenizers import QWEN3, add_tokens, byte_level, write_tokenizer
from lens_oracle import ROOT, load, run_quietly, write_json
from sums_examples import WORDS, held_out_questions, training_example

FOLDER = ROOT / "media/models/sums"
BATCH = 32
WARM_UP_STEPS = 100
CHECK_EVERY = 100
MAX_STEPS = 10_000
# Training stops at the first check that reaches this, so that strategies have errors to differ on.
TARGET_ACCURACY = 0.67
# Prompts are mostly random digits: they count for just enough that analysing one gives sensible numbers.
PROMPT_WEIGHT = 0.1
MAX_REPLY_TOKENS = 48
RECORDED_REPLIES = 8

WAYS_TO_ASK = {
    "chat": {},
    "chat with a system prompt": {"system": "Think step by step."},
    "chat with thinking off": {"thinking": False},
    "plain text": None,
}


def build_tokenizer():
    write_tokenizer(FOLDER, add_tokens(byte_level(512, WORDS), QWEN3), QWEN3)
    return AutoTokenizer.from_pretrained(FOLDER)


def build_model(tokenizer):
    config = Qwen3Config(
        vocab_size=len(tokenizer),
        hidden_size=64,
        intermediate_size=192,
        num_hidden_layers=6,
        num_attention_heads=4,
        num_key_value_heads=2,
        head_dim=16,
        max_position_embeddings=512,
        rope_parameters={"rope_type": "default", "rope_theta": 1000.0},
        tie_word_embeddings=True,
        initializer_range=0.05,
        eos_token_id=tokenizer.eos_token_id,
    )
    model = Qwen3ForCausalLM(config)
    model.generation_config = GenerationConfig(eos_token_id=tokenizer.eos_token_id)
    return model


def encode_prompt(tokenizer, question, chat):
    if chat is None:
        return tokenizer.encode(question)
    system = [{"role": "system", "content": chat["system"]}] if "system" in chat else []
    return tokenizer.apply_chat_template(
        [*system, {"role": "user", "content": question}],
        add_generation_prompt=True,
        enable_thinking=chat.get("thinking", True),
        return_dict=False,
    )


@torch.inference_mode()
def greedy_replies(model, tokenizer, rows, chat):
    """The ids of each reply, with its end token. Held-out questions are equally long, so none is padded."""
    prompts = torch.tensor([encode_prompt(tokenizer, row["question"], chat) for row in rows])
    end = tokenizer.eos_token_id
    output = model.generate(prompts, do_sample=False, max_new_tokens=MAX_REPLY_TOKENS, pad_token_id=end)
    return [ids[: ids.index(end) + 1] if end in ids else ids for ids in output[:, prompts.shape[1] :].tolist()]


def accuracy(tokenizer, rows, replies):
    """The share of replies whose last number is the answer."""
    last_numbers = [re.findall(r"\d+", tokenizer.decode(ids))[-1:] for ids in replies]
    return sum(found == [row["answer"]] for found, row in zip(last_numbers, rows)) / len(rows)


def summed_loss(model, examples):
    ids = [torch.tensor(prompt + reply) for prompt, reply in examples]
    weights = [torch.tensor([PROMPT_WEIGHT] * len(prompt) + [1.0] * len(reply)) for prompt, reply in examples]
    # Padding comes last and has no weight, so it needs no attention mask.
    ids, weights = (torch.nn.utils.rnn.pad_sequence(rows, batch_first=True) for rows in (ids, weights))
    logits = model(input_ids=ids[:, :-1], use_cache=False).logits
    losses = torch.nn.functional.cross_entropy(logits.flatten(0, 1), ids[:, 1:].flatten(), reduction="none")
    return losses @ weights[:, 1:].flatten()


def build_optimizers(model):
    matrices = [parameter for parameter in model.model.layers.parameters() if parameter.ndim == 2]
    others = [parameter for parameter in model.parameters() if all(parameter is not matrix for matrix in matrices)]
    return [
        torch.optim.Muon(matrices, lr=0.005, weight_decay=0.05),
        torch.optim.AdamW(others, lr=0.003, betas=(0.9, 0.98), weight_decay=0.0),
    ]


def train(model, tokenizer, rng):
    """Returns the number of steps taken."""
    validation = held_out_questions(rng, "validation", 200)
    optimizers = build_optimizers(model)
    schedules = [torch.optim.lr_scheduler.LinearLR(each, 0.01, total_iters=WARM_UP_STEPS) for each in optimizers]
    for step in range(1, MAX_STEPS + 1):
        examples = [[tokenizer.encode(part) for part in training_example(rng)] for _ in range(BATCH)]
        # The short and the long examples go through apart, to save padding.
        examples.sort(key=lambda parts: sum(map(len, parts)))
        loss = (summed_loss(model, examples[: -BATCH // 4]) + summed_loss(model, examples[-BATCH // 4 :])) / BATCH
        model.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        for each in optimizers + schedules:
            each.step()

        if step % CHECK_EVERY == 0:
            score = accuracy(tokenizer, validation, greedy_replies(model, tokenizer, validation, {}))
            print(f"step {step}: loss {loss.item():.2f}, accuracy {score:.1%}, {time.process_time():.0f} s", flush=True)
            if score >= TARGET_ACCURACY:
                return step
    raise RuntimeError(f"The accuracy stayed below {TARGET_ACCURACY:.0%}.")


def record_test_results(tokenizer):
    """Measures the saved model on sums that neither training nor the stopping rule has seen."""
    model, rows = load(FOLDER), held_out_questions(random.Random(1), "test", 200)
    (FOLDER / "questions.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    results = []
    for name, chat in WAYS_TO_ASK.items():
        replies = greedy_replies(model, tokenizer, rows, chat)
        score = accuracy(tokenizer, rows, replies)
        print(f"{name}: {score:.1%}")
        results.append({"name": name, "chat": chat, "accuracy": score, "replies": replies[:RECORDED_REPLIES]})
    assert 0.5 <= results[0]["accuracy"] <= 0.9
    write_json(ROOT / "test/fixtures/lens/sums.json", results)


def main():
    run_quietly()
    torch.manual_seed(0)
    tokenizer = build_tokenizer()
    model = build_model(tokenizer)
    steps = train(model, tokenizer, random.Random(0))
    print(f"{model.num_parameters():,} parameters, {steps} steps, {time.process_time():.0f} s of CPU time")
    model.save_pretrained(FOLDER)
    record_test_results(tokenizer)


if __name__ == "__main__":
    main()
