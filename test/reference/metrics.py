"""Writes test/fixtures/metrics.json: BLEU from NLTK; statistics, a grid and a summary from NumPy and SciPy."""

import json
from pathlib import Path

import numpy as np
from nltk.translate.bleu_score import SmoothingFunction, sentence_bleu
from scipy import stats

OUTPUT = Path(__file__).parents[1] / "fixtures" / "metrics.json"
random = np.random.default_rng(0)


def self_bleu():
    """Few symbols make many matches. The lengths include ties, and texts shorter than a 4-gram."""
    texts = [random.integers(0, 4, length).tolist() for length in [1, 2, 3, 5, 7, 9, 12, 12, 20, 31]]
    texts += [[9, 9, 9, 9, 9], [8, 7, 6, 0], texts[6]]
    smoothing = SmoothingFunction().method1
    scores = [
        sentence_bleu(texts[:index] + texts[index + 1 :], text, smoothing_function=smoothing)
        for index, text in enumerate(texts)
    ]
    return {"texts": texts, "scores": scores}


def statistics():
    xs = random.normal(3, 2, 24).round(3)
    ys = (1.5 - 0.7 * xs + random.normal(0, 1, 24)).round(3)
    shares = [0, 0.025, 0.3, 0.5, 0.975, 1]
    return {
        "xs": xs.tolist(),
        "ys": ys.tolist(),
        "mean": xs.mean(),
        "deviation": xs.std(ddof=1),
        "shares": shares,
        "quantiles": np.quantile(xs, shares).tolist(),
        "line": fit(xs, ys),
    }


def fit(xs, ys):
    line = stats.linregress(xs, ys)
    error = np.mean((line.intercept + line.slope * xs - ys) ** 2)
    return {"intercept": line.intercept, "slope": line.slope, "meanSquaredError": error}


def grid():
    rows = [np.sort(random.dirichlet(np.full(30, 10 ** random.uniform(-2, 0))))[::-1] for _ in range(120)]
    ranks = np.array([random.choice(30, p=row**0.8 / np.sum(row**0.8)) + 1 for row in rows])
    top = np.array(rows)[:, :20].round(4)
    bins = np.digitize(top[:, 0], np.arange(1, 10) / 10, right=True)
    gold = ranks[:, None] == np.arange(1, 21)
    probability, correctness = (
        np.array([values[bins == m].mean(0) if np.any(bins == m) else np.zeros(20) for m in range(10)])
        for values in (top, gold)
    )
    filled = (probability > 0) & (correctness > 0)
    return {
        "top": top.tolist(),
        "ranks": ranks.tolist(),
        "steps": np.bincount(bins, minlength=10).tolist(),
        "probability": probability.tolist(),
        "correctness": correctness.tolist(),
        "expectedAccuracy": (probability * correctness).sum(1).tolist(),
        "line": fit(np.log10(probability[filled]), np.log10(correctness[filled])),
    }


def profiles():
    """Row i is the token at position i + 1. The first is read from position 0, which means leave out."""
    entropy = random.uniform(0, 8, (25, 6)).round(3)
    counted = entropy[1:]
    perturbed = counted[:, -1] > counted[:, -2]
    groups = {"all": counted, "perturbed": counted[perturbed], "unperturbed": counted[~perturbed]}
    curves = {name: {"mean": rows.mean(0).tolist(), "deviation": rows.std(0).tolist()} for name, rows in groups.items()}
    return {"entropy": entropy.tolist(), "curves": curves}


fixture = {"selfBleu": self_bleu(), "statistics": statistics(), "grid": grid(), "profiles": profiles()}
OUTPUT.write_text(json.dumps(fixture, separators=(",", ":")) + "\n")
