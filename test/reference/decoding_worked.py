"""Writes test/fixtures/decoding/worked.json: the stages that Transformers lacks, worked out in NumPy.

Each rule is written plainly from its formula, in float64 with full sorts. `steps` holds a strategy's
distribution and signals at each position of one text; `texts` holds what a strategy writes.
"""

import itertools
import statistics

import numpy as np
from nltk.translate.bleu_score import SmoothingFunction, sentence_bleu

from decoding_prompts import write_fixture
from decoding_toy import CLOSE, END, LAYERS, NEWLINE, OPEN, VOCABULARY, Toy, entropy, gumbel, softmax, uniform

np.seterr(divide="ignore")
V, SEED = VOCABULARY, 7
MODEL, AMATEUR = Toy(1), Toy(2)
PROMPT = [3, 7, 7, 9, OPEN]
TEXT = PROMPT + [4, 9, 2, 5, 4, 9, 2, 5, 4, NEWLINE, 9, 2, 5, 4, NEWLINE, 9, 7, CLOSE, 15, 1, 1, 18, 11, 6]
GRID = {
    "correctness": [[round(0.1 * (bin + 1) * 0.6**rank * (rank != 1), 4) for rank in range(20)] for bin in range(10)],
    "a": -0.2,
    "b": 0.8,
}


def sigmoid(x):
    return 1 / (1 + np.exp(-x))


def atanh(x):
    return np.arctanh(np.clip(x, -0.9999, 0.9999))


def top(p, k):
    return np.argsort(-p, kind="stable")[:k]


def keep(p, which):
    kept = np.zeros(V)
    kept[which] = p[which]
    return kept / kept.sum() if kept.any() else certain(p.argmax())


def certain(id):
    return np.eye(V)[id]


def generated(text):
    return text[len(PROMPT) :]


def so_far(text):
    """The text at each step up to this one."""
    return [text[:end] for end in range(len(PROMPT), len(text) + 1)]


def coin(text, stage):
    return uniform(SEED, 0, len(text), 0, f"{stage} 0")


def confident(text, window, probability=1):
    layer = LAYERS
    if coin(text, "confident") < probability:
        while layer > max(1, LAYERS - window + 1) and entropy(MODEL.p(text, layer - 1)) < entropy(MODEL.p(text, layer)):
            layer -= 1
    return MODEL.p(text, layer), {"layer": layer}


def led(text, depth, k, temperature, norm):
    layers = range(LAYERS, max(0, LAYERS - depth), -1)
    rows = np.array([softmax(MODEL.logits(text, each, norm or each == LAYERS) / temperature) for each in layers])
    ids = top(rows[0], k)
    if CLOSE in text or coin(text, "led") < rows[0].max():
        return keep(rows[0], ids), {"explore": False}
    sums = np.maximum(rows[:, ids], 1e-6).cumsum(0)
    sums /= sums.sum(1, keepdims=True)
    widest = int(np.argmax([entropy(row) for row in sums]))
    return sums[widest] @ np.eye(V)[ids], {"explore": True, "depth": widest + 1}


def dola_normed(text):
    p = MODEL.p(text)

    def distance(layer):
        q = MODEL.p(text, layer)
        m = (p + q) / 2
        return (m * np.log(m / p)).sum() + (m * np.log(m / q)).sum()

    layer = max([3, 5], key=distance)
    return keep(p / MODEL.p(text, layer), p >= 0.2 * p.max()), {"premature": layer}


def edt(text):
    temperature = 0.7 * 0.8 ** (2 / entropy(MODEL.p(text)))
    return softmax(MODEL.logits(text) / temperature), {"temperature": temperature}


def dry(text):
    z = MODEL.logits(text)
    for id in set(range(V)) - {NEWLINE}:
        grams = [text[-n:] + [id] for n in range(2, len(text)) if NEWLINE not in text[-n:]]
        repeats = [len(gram) - 1 for gram in grams if any(text[i : i + len(gram)] == gram for i in range(len(text)))]
        if repeats:
            z[id] -= 0.8 * 1.75 ** (max(repeats) - 2)
    return softmax(z)


def self_terminating(text):
    alive = np.prod([0.99 * (1 - MODEL.p(each)[END]) for each in so_far(text)])
    return alive * keep(MODEL.p(text), np.arange(V) != END) + (1 - alive) * certain(END)


def adaptive(text):
    p = MODEL.p(text)
    order = top(p, V)

    def known(k):
        rest = p[order[k:]].sum()
        return -entropy(p[order[:k]]) + (rest * np.log(rest / (V - k)) if k < V else 0)

    return keep(p, [order[k - 1] for k in range(1, V + 1) if (known(k) - known(k - 1)) / np.log2(V) >= 0.005])


def calibrated_top_k(text):
    p = MODEL.p(text)
    rates = next(GRID["correctness"][m - 1] for m in range(1, 11) if (m - 1) / 10 < p.max() <= m / 10)
    return keep(p, top(p, max([1] + [rank + 1 for rank, rate in enumerate(rates) if rate >= 0.07])))


def xtc(text):
    p = MODEL.p(text)
    likely = top(p, (p >= 0.1).sum())
    return keep(p, np.setdiff1d(range(V), likely[:-1])) if coin(text, "xtc") < 0.5 else p


def mirostat(text):
    mu = 2 * 2.5
    for each in so_far(text):
        p = MODEL.p(each)
        q = keep(p, -np.log2(p) <= mu)
        if each == text:
            return q, {"mu": mu}
        token = text[len(each)]
        mu -= 0.05 * (-np.log2(q[token] or p[token]) - 2.5)


def contrast(text, k, alpha):
    def direction(each):
        state = MODEL.normed(MODEL.state(each))
        return state / np.linalg.norm(state)

    p = MODEL.p(text)
    earlier = np.array([direction(text[:end]) for end in range(1, len(text) + 1)])
    return certain(max(top(p, k), key=lambda v: (1 - alpha) * p[v] - alpha * (earlier @ direction(text + [v])).max()))


def adaptive_contrastive(text, q=3):
    whole, heads = [], []
    for each in so_far(text):
        p = MODEL.p(each)
        k = round(10 * sigmoid(q * atanh((entropy(p) - np.median(whole)) / np.log(V)) if whole else 0) + 5)
        head = entropy(keep(p, top(p, k)))
        alpha = sigmoid(q * atanh((head - np.median(heads)) / np.log(k)) if heads else 0)
        whole.append(entropy(p))
        heads.append(head)
    return contrast(text, k, alpha), {"k": k, "alpha": alpha}


def contrastive_decoding(text, alpha=0.1, hidden=0, least=1):
    p = MODEL.p(text)
    plausible = p >= min(alpha * p.max(), np.sort(p)[-least])
    ratios = np.where(plausible, p / softmax(AMATEUR.logits(text[hidden:]) / 0.5), 0)
    return certain(ratios.argmax()), {"contrast": np.log(ratios.max())}


def guard(text, w, decay, released):
    rows = [MODEL.p(each) for each in so_far(text)]
    H = [-(p * np.log(p + 1e-5)).sum() if released else entropy(p) for p in rows]
    t, eps = len(H), 1e-4 if released else 1e-6
    G = [np.average(H[:n], weights=decay ** np.arange(n)[::-1]) for n in range(1, t + 1)]
    if released:
        near, m = H[-1] - statistics.median_low(H[-w:]), statistics.median_low(H[-(w - 1) :])
        far = m - G[-1] if t >= w else 0
        change = abs(H[-1] - H[-2]) / (H[-2] + eps) if t > 1 else 0
        q = 1 + 0.1 * np.clip(change, 0, 1) + 0.1 * np.clip(abs(far) / (m + eps), 0, 1)
    elif t - 1 < w:
        near, far, q = H[-1] - np.median(H), 0, 1
    else:
        m = np.median(H[t - 1 - w : t - 1])
        near, far = H[-1] - m, m - np.median(G)
        q = 1 + abs(H[-1] - H[-2]) / (H[-2] + eps) + abs(far) / (m + eps)

    def s(scale):
        local, glob = q * atanh(near / scale), q * atanh(far / scale)
        share = abs(local) / (abs(local) + abs(glob) + eps)
        return sigmoid(share * local + (1 - share) * glob)

    exact = 10 * s(np.log(V)) + 5
    k = int(exact) if released else round(exact)
    alpha = s(np.log(exact if released else k))
    counts = np.bincount(np.array(text if released else generated(text), int), minlength=V)
    scores = keep(rows[-1] * alpha**counts, top(rows[-1], k))
    signals = {"k": k, "alpha": alpha, "localEntropy": H[-1], "globalEntropy": G[-1]}
    return scores if released else certain(scores.argmax()), signals


def counts_in(text):
    return np.array([generated(text).count(id) for id in range(V)])


def cut(rule):
    return lambda text: keep(MODEL.p(text), rule(MODEL.p(text), MODEL.logits(text)))


STEPS = {
    "confident+sample": lambda text: confident(text, 10),
    "confident:2,probability=0.5+sample": lambda text: confident(text, 2, 0.5),
    "confident": lambda text: certain(confident(text, 10)[0].argmax()),
    "layer:2+sample": lambda text: (MODEL.p(text, LAYERS - 2), {"layer": LAYERS - 2}),
    "layer": lambda text: certain(MODEL.p(text, LAYERS - 1).argmax()),
    "led": lambda text: led(text, 8, 8, 0.6, False),
    "led:3,k=4,temperature=1.5,norm=true": lambda text: led(text, 3, 4, 1.5, True),
    "dola:alpha=0.2,norm=true+sample": dola_normed,
    "edt:theta=2": edt,
    "frequency-penalty": lambda text: softmax(MODEL.logits(text) - 0.5 * counts_in(text)),
    "presence-penalty": lambda text: softmax(MODEL.logits(text) - 0.5 * (counts_in(text) > 0)),
    "dry": dry,
    "self-terminating:0.01": self_terminating,
    "top-k:3,eos=true": cut(lambda p, z: [*top(p, 3), END]),
    "top-p:0.6,eos=true": cut(lambda p, z: [*top(p, (np.sort(p)[::-1].cumsum() < 0.6).sum() + 1), END]),
    "greedy-threshold:0.4": cut(lambda p, z: p >= (p.max() if p.max() < 0.4 else 0)),
    "calibrated-top-k:0.07": calibrated_top_k,
    "calibrated-epsilon": cut(lambda p, z: 10 ** GRID["a"] * p ** GRID["b"] >= 0.05),
    "adaptive:0.005": adaptive,
    "top-n-sigma": cut(lambda p, z: z >= z.max() - z.std(ddof=1)),
    "top-k:9+top-n-sigma:2": cut(lambda p, z: (z >= z.max() - 2 * z[top(p, 9)].std(ddof=1)) & (z >= np.sort(z)[-9])),
    "xtc": xtc,
    "mirostat:2.5,eta=0.05": mirostat,
    "adaptive-contrastive:3": adaptive_contrastive,
    'contrastive-decoding:"amateur"': contrastive_decoding,
    'contrastive-decoding:"amateur",alpha=0.6,hide-prompt=true,min-tokens=2': lambda text: contrastive_decoding(
        text, 0.6, len(PROMPT) - 1, 2
    ),
    "guard": lambda text: guard(text, 7, 0.95, False),
    "guard:4,decay=0.7": lambda text: guard(text, 4, 0.7, False),
    "guard:variant=released": lambda text: guard(text, 7, 0.95, True),
    "guard:4,variant=released": lambda text: guard(text, 4, 0.95, True),
    "temperature:2+greedy-answer": lambda text: (
        certain(MODEL.p(text).argmax()) if CLOSE in text else softmax(MODEL.logits(text) / 2)
    ),
}


def draw_sample(draw, k, length):
    """A top-k sample: its tokens, their log-probability under the model, and log c."""
    text, logprob, log_c = list(PROMPT), 0, 0
    while len(generated(text)) < length and text[-1] != END:
        p = MODEL.p(text)
        token = int((np.log(keep(p, top(p, k))) + gumbel(SEED, draw, len(text))).argmax())
        logprob, log_c = logprob + np.log(p[token]), log_c + np.log(p[top(p, k)].sum())
        text.append(token)
    return {"ids": generated(text), "logprob": logprob, "logC": log_c}


def soft_thinking(length, tau):
    fed, ids = list(PROMPT), []
    while len(ids) < length and END not in ids:
        p, noise = MODEL.p(fed), gumbel(SEED, 0, len(fed))
        weights = keep(softmax((np.log(p) + noise) / tau) if tau else p, top(p, 4))
        ids.append(int((np.log(p) + noise).argmax() if CLOSE in ids else weights.argmax()))
        fed.append(ids[-1] if CLOSE in ids else weights)
    return {"ids": ids}


def cold_stop(threshold, patience):
    """Soft Thinking at temperature 0.6 with a top-k of 2, up to the tag. The entropy is that of the whole vocabulary."""
    fed, ids, sure = list(PROMPT), [], 0
    while CLOSE not in ids and END not in ids:
        p = softmax(MODEL.logits(fed) / 0.6)
        sure = sure + 1 if entropy(p) < threshold else 0
        ids.append(CLOSE if sure >= patience else int(p.argmax()))
        fed.append(keep(p, top(p, 2)))
    assert sure == patience
    return len(ids), {"ids": ids}


def likeliest(length):
    def scored(ids):
        ids = ids[: ids.index(END) + 1] if END in ids else ids
        return sum(np.log(MODEL.p(PROMPT + ids[:at])[id]) for at, id in enumerate(ids)), ids

    logprob, ids = max(scored(list(ids)) for ids in itertools.product(range(V), repeat=length))
    return {"ids": ids, "values": {"logprob": logprob}}


def texts():
    samples = [draw_sample(draw, 4, 10) for draw in range(20)]
    smoothing = SmoothingFunction().method1
    bleus = [
        np.mean([sentence_bleu([b["ids"]], a["ids"], smoothing_function=smoothing) for b in samples if b is not a])
        for a in samples
    ]
    best = max(samples, key=lambda sample: sample["logprob"])
    current, accepted = samples[0], 0
    for draw, proposal in list(enumerate(samples))[1:]:
        if uniform(SEED, 0, len(PROMPT), draw, "search") <= np.exp(proposal["logC"] - current["logC"]):
            current, accepted = proposal, accepted + 1
    return [
        ("sample", 10, {"ids": draw_sample(0, V, 10)["ids"]}),
        ("top-k:4+best-of:20", 10, {"ids": best["ids"], "values": {"logprob": best["logprob"]}}),
        ("top-k:4+mbr:20", 10, {"ids": samples[np.argmax(bleus)]["ids"], "values": {"bleu": max(bleus)}}),
        ("top-k:4+global:20", 10, {"ids": current["ids"], "values": {"acceptanceRate": accepted / 19, "logC": current["logC"]}}),
        ("exact", 3, likeliest(3)),
        ("soft-thinking:4", 16, soft_thinking(16, 0)),
        ("soft-thinking:4,gumbel=0.5", 16, soft_thinking(16, 0.5)),
        ("temperature:0.6+top-k:2+soft-thinking:patience=3,entropy=1.2", *cold_stop(1.2, 3)),
        ("top-k:2+temperature:0.6+soft-thinking:patience=3,entropy=1.2", *cold_stop(1.2, 3)),
    ]


def step_of(result):
    p, signals = result if isinstance(result, tuple) else (result, {})
    return {"p": [float(f"{each:.5g}") for each in p], "signals": signals}


def lens_of(text):
    """What the trace and an inspection hold for the text's last token."""
    rows = np.array([MODEL.p(text[:-1], layer) for layer in range(1, LAYERS + 1)])
    states = np.array([MODEL.state(text[:-1], layer) for layer in range(LAYERS + 1)])
    norms, token = np.linalg.norm(states, axis=1), text[-1]
    winners = rows.argmax(1)
    columns = {
        "entropy": np.array([entropy(row) for row in rows]),
        "logprob": np.log(rows[:, token]),
        "normRatio": np.linalg.norm(np.diff(states, axis=0), axis=1) / norms[:-1],
        "cosine": (states[1:] * states[:-1]).sum(1) / norms[1:] / norms[:-1],
        "rank": (rows > rows[:, [token]]).sum(1) + 1,
        "divergence": (rows[-1] * np.log(rows[-1] / rows)).sum(1),
        "coverage": rows[:, top(rows[-1], 10)].sum(1),
        "winner": winners,
    }
    return {
        **{name: column.round(6).tolist() for name, column in columns.items()},
        "valley": confident(text[:-1], 10)[1]["layer"],
        "commit": next(layer for layer in range(1, LAYERS + 1) if (winners[layer - 1 :] == winners[-1]).all()),
    }


if __name__ == "__main__":
    write_fixture("toy.json", {"model": MODEL.weights(), "amateur": AMATEUR.weights(), "grid": GRID})
    write_fixture(
        "worked.json",
        {
            "seed": SEED,
            "ids": TEXT,
            "promptLength": len(PROMPT),
            "steps": {spec: [step_of(rule(text)) for text in so_far(TEXT[:-1])] for spec, rule in STEPS.items()},
            "texts": [{"spec": spec, "maxTokens": length, **expected} for spec, length, expected in texts()],
            "lens": [lens_of(TEXT[:end]) for end in range(2, len(TEXT) + 1)],
        },
    )
