"""Writes test/fixtures/scores/mauve.json: mauve-text, scikit-learn and SciPy on made-up features."""

import json
import math
from pathlib import Path

import mauve
import numpy as np
from scipy import linalg
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import NearestNeighbors

TOPICS = 40
SEEDS = 20


class Generator:
    def __init__(self, seed):
        self.state = seed

    def uniform(self):
        self.state = self.state * 48271 % 2147483647
        return self.state / 2147483647

    def bell(self):
        return self.uniform() + self.uniform() + self.uniform() - 1.5


def made_up(seed, texts, width, skew=0, noise=1):
    """The twin of madeUpFeatures in test/support/features.ts."""
    shared, own = Generator(12345), Generator(seed)
    topics = [[shared.bell() for _ in range(width)] for _ in range(TOPICS)]
    rows = []
    for _ in range(texts):
        draw = own.uniform()
        topic = topics[math.floor(TOPICS * draw * (1 - skew + skew * draw * draw))]
        rows.append([0.2 + (centre + noise * own.bell()) / math.sqrt(1 + i / 8) for i, centre in enumerate(topic)])
    return np.array(rows, dtype=np.float32)


def by_clusters(p, q):
    runs = [mauve.compute_mauve(p_features=p, q_features=q, seed=seed) for seed in range(SEEDS)]
    names = {
        "mauve": "mauve_star",
        "mauve:unsmoothed": "mauve",
        "frontier-integral": "frontier_integral_star",
        "frontier-integral:unsmoothed": "frontier_integral",
    }
    return {ours: float(np.mean([getattr(run, theirs) for run in runs])) for ours, theirs in names.items()}


def by_neighbours(p, q):
    """Algorithm 2 of Pillutla et al., with the generator f(t) = t log t - t + 1."""
    pooled = np.vstack([p, q]).astype(float)
    pooled /= np.linalg.norm(pooled, axis=1, keepdims=True)
    points = PCA(25, svd_solver="full").fit_transform(pooled)
    k = round(math.sqrt(len(points)))
    human = (NearestNeighbors(n_neighbors=k).fit(points).kneighbors(points)[1] < len(p)).sum(1)
    own, other = human / len(p), (k - human) / len(q)

    def divergence(ratios, share):
        mixed = share * ratios + 1 - share
        t = ratios / mixed
        return np.mean(mixed * (t * np.log(np.where(t > 0, t, 1)) - t + 1))

    shares = np.linspace(1e-6, 1 - 1e-6, 25)
    xs = [1] + [math.exp(-10 * divergence(other[: len(p)] / own[: len(p)], 1 - s)) for s in shares] + [0]
    ys = [0] + [math.exp(-10 * divergence(own[len(p) :] / other[len(p) :], s)) for s in shares] + [1]
    return float(-np.trapezoid(ys, xs))


def frechet(p, q):
    first, second = np.cov(p.astype(float).T), np.cov(q.astype(float).T)
    shared = np.sqrt(linalg.eigvals(first @ second).real.clip(0)).sum()
    return float(((p.mean(0, dtype=float) - q.mean(0, dtype=float)) ** 2).sum() + np.trace(first + second) - 2 * shared)


def case(human, generated, clusters):
    p, q = made_up(**human), made_up(**generated)
    found = {"human": human, "generated": generated, "mauve:knn": by_neighbours(p, q), "frechet": frechet(p, q)}
    return {**found, "clusters": by_clusters(p, q)} if clusters else found


def logistic():
    sides = [dict(seed=5, texts=120, width=8), dict(seed=6, texts=80, width=8, skew=1)]
    points = np.vstack([made_up(**side) for side in sides]).astype(float)
    fitted = LogisticRegression(C=1, tol=1e-10, max_iter=10000).fit(points, np.arange(200) < 120)
    return {"sides": sides, "odds": fitted.decision_function(points[:10]).tolist()}


if __name__ == "__main__":
    large, small = dict(texts=1000, width=32), dict(width=64)
    fixture = {
        "cases": [
            case(dict(seed=1001, **large), dict(seed=2002, skew=0.6, noise=0.9, **large), True),
            case(dict(seed=1001, **large), dict(seed=3003, skew=1, noise=0.55, **large), True),
            case(dict(seed=1001, texts=30, **small), dict(seed=4004, texts=30, skew=1, **small), False),
        ],
        "logistic": logistic(),
    }
    path = Path(__file__).parents[1] / "fixtures/scores/mauve.json"
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(fixture, indent=1) + "\n")
