"""Writes test/fixtures/decoding/transformers.json: the stages of Transformers and of entmax on real GPT-2."""

import entmax
import torch
import transformers as hf

from decoding_prompts import GPT2, generations, write_fixture

# Model-written.
TEXT = "The United States of America is a country, and the United States of course has"
PROMPT_LENGTH = 6
# Two runtimes differ by about this much in a logit. A token that such noise moves across a cut is doubtful.
ROUNDING = 1e-4

CHAINS = {
    "top-k:50": [hf.TopKLogitsWarper(50)],
    "top-k:500": [hf.TopKLogitsWarper(500)],
    "top-p:0.5": [hf.TopPLogitsWarper(0.5)],
    "top-p:0.95": [hf.TopPLogitsWarper(0.95)],
    "min-p:0.05": [hf.MinPLogitsWarper(0.05)],
    "typical:0.2": [hf.TypicalLogitsWarper(0.2)],
    "typical:0.95": [hf.TypicalLogitsWarper(0.95)],
    "epsilon:0.0009": [hf.EpsilonLogitsWarper(0.0009)],
    "eta:0.0009": [hf.EtaLogitsWarper(0.0009)],
    "no-repeat:2": [hf.NoRepeatNGramLogitsProcessor(2)],
    "temperature:1.5": [hf.TemperatureLogitsWarper(1.5)],
    "repetition-penalty:1.02": [hf.RepetitionPenaltyLogitsProcessor(1.02)],
    'bias:" United States",value=-7': [hf.SequenceBiasLogitsProcessor([[[1578, 1829], -7.0]])],
    'bias:" the",ban=true': [hf.NoBadWordsLogitsProcessor([[262]])],
    "temperature:0.7+top-p:0.9": [hf.TemperatureLogitsWarper(0.7), hf.TopPLogitsWarper(0.9)],
    "top-p:0.9+temperature:0.7": [hf.TopPLogitsWarper(0.9), hf.TemperatureLogitsWarper(0.7)],
    "top-k:40+typical:0.8+eta:0.02": [hf.TopKLogitsWarper(40), hf.TypicalLogitsWarper(0.8), hf.EtaLogitsWarper(0.02)],
    **{
        f"entmax:{alpha}": [lambda _, z, alpha=alpha: entmax.entmax_bisect(z.double(), alpha, n_iter=60).log()]
        for alpha in (1.1, 1.2, 1.5, 2, 2.5)
    },
}

GENERATIONS = {
    "repetition-penalty:1.2+greedy": {"repetition_penalty": 1.2},
    "no-repeat:2+greedy": {"no_repeat_ngram_size": 2},
    "beam:4": {"num_beams": 4},
    "beam:3,length-penalty=0": {"num_beams": 3, "length_penalty": 0.0},
    "beam:2,length-penalty=2": {"num_beams": 2, "length_penalty": 2.0},
    "no-repeat:2+beam:4": {"num_beams": 4, "no_repeat_ngram_size": 2},
    "repetition-penalty:1.5+beam:3": {"num_beams": 3, "repetition_penalty": 1.5},
    "top-k:2+beam:3": lambda: {"num_beams": 3, "logits_processor": hf.LogitsProcessorList([hf.TopKLogitsWarper(2)])},
}


def expected_step(processors, history, logits):
    def run(row):
        row = row[None].clone()
        for processor in processors:
            row = processor(history[None], row)
        return row[0]

    scores = run(logits)
    # Transformers' own 32-bit sums move a boundary too, so half of the trials are in 64 bits.
    nudged = [row + ROUNDING * torch.randn_like(row) for row in [logits, logits.double()] * 8]
    kept = torch.stack([run(row).isfinite() for row in [logits, logits.double(), *nudged]])
    sure = kept.all(0).nonzero()[:, 0]
    top = scores.double().softmax(-1).topk(5)
    return {
        "sure": {"count": len(sure), "idSum": sure.sum().item()},
        "doubtful": (kept.any(0) & ~kept.all(0)).nonzero()[:, 0].tolist(),
        "top": [[id, round(p, 6)] for id, p in zip(top.indices.tolist(), top.values.tolist())],
    }


@torch.inference_mode()
def main():
    torch.manual_seed(0)
    hf.logging.set_verbosity_error()
    tokenizer = hf.AutoTokenizer.from_pretrained(GPT2)
    model = hf.AutoModelForCausalLM.from_pretrained(GPT2).eval()
    ids = tokenizer(TEXT, return_tensors="pt").input_ids[0]
    logits = model(ids[None]).logits[0]
    chains = {
        spec: [expected_step(processors, ids[:at], logits[at - 1]) for at in range(PROMPT_LENGTH, len(ids))]
        for spec, processors in CHAINS.items()
    }
    write_fixture(
        "transformers.json",
        {
            "transformers": hf.__version__,
            "ids": ids.tolist(),
            "promptLength": PROMPT_LENGTH,
            "chains": chains,
            "generations": generations(model, tokenizer, GENERATIONS, 20),
        },
    )


if __name__ == "__main__":
    main()
