"""Writes test/fixtures/scores/text.json: NLTK, SciPy and plain formulas on seeded made-up texts and answers."""

import json
import random
from collections import Counter
from pathlib import Path

import numpy as np
from nltk import ngrams
from nltk.translate.bleu_score import SmoothingFunction, sentence_bleu
from scipy import stats

rng = random.Random(0)
WORDS = [f"w{i}" for i in range(300)]


def text(length, power):
    words = rng.choices(WORDS, [rank**-power for rank in range(1, 301)], k=length)
    return words + words[-5:] * rng.choice([0, 0, 0, 1, 3])


def share(items):
    return len(set(items)) / len(items)


def text_values(prompts, texts, references):
    grams = {n: [list(ngrams(words, n)) for words in texts] for n in range(1, 5)}
    pooled = {n: share(sum(grams[n], [])) for n in grams}
    counts = Counter(sum(texts, []))
    ranks = np.arange(1, len(counts) + 1)
    kept = np.unique(np.round(15 * np.log(ranks)), return_index=True)[1]
    frequencies = np.array(sorted(counts.values(), reverse=True))
    smoothing = SmoothingFunction().method1
    human = Counter(sum(references, [])).most_common()
    ends = np.cumsum([count for _, count in human])
    bands = {word: np.digitize((end - count) / ends[-1], [0.4, 0.7, 0.9]) for (word, count), end in zip(human, ends)}
    used = np.bincount([bands.get(word, 3) for word in sum(texts, [])]) / counts.total()
    return {
        "seq-rep-4": np.mean([1 - share(own) for own in grams[4] if own]),
        "diversity": np.prod([sum(len(set(own)) for own in grams[n]) / sum(map(len, grams[n])) for n in (2, 3, 4)]),
        "distinct-2": pooled[2],
        "uniq-seq": len(counts),
        "dimen": np.mean([np.mean([share(grams[n][i]) for n in grams if grams[n][i]]) for i in range(len(texts))]),
        "dimen:pooled": np.mean(list(pooled.values())),
        "context-rep": np.mean(
            [np.mean([g in set(ngrams(prompt, 4)) for g in own]) for prompt, own in zip(prompts, grams[4]) if own]
        ),
        "length": np.mean([len(words) for words in texts]),
        "self-bleu": np.mean(
            [sentence_bleu(texts[:i] + texts[i + 1 :], own, smoothing_function=smoothing) for i, own in enumerate(texts)]
        ),
        "zipf": -stats.linregress(np.log(ranks[kept]), np.log(frequencies[kept])).slope,
        **{f"frequency-classes:{name}": used[i] for i, name in enumerate(["frequent", "medium", "rare", "rarest"])},
    }


def answers(low):
    confidences = [round(rng.uniform(low, 1), 3) for _ in range(150)]
    return [[q, rng.random() < q**1.5] for q in confidences]


def calibration(pairs):
    q, right = np.array(pairs, dtype=float).T
    bins = np.digitize(q, np.arange(1, 10) / 10, right=True)
    p = np.array([right[bins == own].mean() for own in bins])
    return q, np.abs(q - p).mean(), ((q - p) ** 2 / q).mean()


def calibration_values(greedy, sampled):
    (top, top_ece, _), (q, ece, brier) = calibration(greedy), calibration(sampled)
    return {
        "ece": ece,
        "brier": brier,
        "greedy-margin": np.mean(top - q) - top_ece - ece,
        "greedy-margin:2": np.mean(top - (1 + q**2) / (2 * q)) - top_ece + brier / 2,
    }


def slope():
    curves = [sorted(round(rng.random(), 3) for _ in range(16)) for _ in range(3)]
    design = [[1, t, i] for t in range(3) for i in range(5)]
    accuracies = [curves[t][2**i - 1] for _, t, i in design]
    return {"curves": curves, "value": np.linalg.lstsq(design, accuracies)[0][1]}


def interval(*sides):
    statistic = (lambda a: np.mean(a)) if len(sides) == 1 else (lambda a, b: np.mean(a) - np.mean(b))
    found = stats.bootstrap(sides, statistic, paired=True, method="percentile", n_resamples=50000, rng=0)
    return list(found.confidence_interval)


prompts = [text(12, 1.6) for _ in range(80)]
texts = [text(rng.randint(1, 40), 1.3) + (prompt[:7] if rng.random() < 0.3 else []) for prompt in prompts]
references = [text(len(words), 1) for words in texts]
greedy, sampled = answers(0.5), answers(0.02)
lengths = [[len(words) for words in side] for side in (texts, references)]
fixture = {
    "rows": [dict(zip(["prompt", "text", "reference"], map(" ".join, row))) for row in zip(prompts, texts, references)],
    "values": text_values(prompts, texts, references),
    "lengthInterval": interval(lengths[0]),
    "lengthDifferenceInterval": interval(*lengths),
    "calibration": {"greedy": greedy, "sampled": sampled, "values": calibration_values(greedy, sampled)},
    "slope": slope(),
}
path = Path(__file__).parents[1] / "fixtures/scores/text.json"
path.parent.mkdir(exist_ok=True)
path.write_text(json.dumps(fixture) + "\n")
