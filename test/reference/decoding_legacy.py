"""Writes test/fixtures/decoding/legacy.json: contrastive search and DoLa on real GPT-2.

Later releases of Transformers dropped both, so run this with an older one:

    pip install --target legacy transformers==4.46.3
    PYTHONPATH=legacy python decoding_legacy.py
"""

import transformers as hf

from decoding_prompts import GPT2, generations, write_fixture

GENERATIONS = {
    "contrastive-search": {"top_k": 5, "penalty_alpha": 0.6},
    "contrastive-search:3,alpha=0.9": {"top_k": 3, "penalty_alpha": 0.9},
    "dola": {"dola_layers": "high"},
    "dola:low": {"dola_layers": "low"},
    "dola+repetition-penalty:1.2": {"dola_layers": "high", "repetition_penalty": 1.2},
}

if __name__ == "__main__":
    hf.logging.set_verbosity_error()
    tokenizer = hf.AutoTokenizer.from_pretrained(GPT2)
    model = hf.AutoModelForCausalLM.from_pretrained(GPT2).eval()
    cases = generations(model, tokenizer, GENERATIONS, 20)
    write_fixture("legacy.json", {"transformers": hf.__version__, "generations": cases})
