"""A toy model in NumPy, and the sampling noise. test/support/toy-model.ts reads the same weights."""

import numpy as np

VOCABULARY, WIDTH, LAYERS = 24, 8, 6
NEWLINE, OPEN, CLOSE, END = 20, 21, 22, 23


def softmax(z):
    e = np.exp(z - z.max())
    return e / e.sum()


def entropy(p):
    return float(-(p[p > 0] * np.log(p[p > 0])).sum())


class Toy:
    """Layer l's state is table[l][last token] + ½ table[l][the one before]. A blend mixes the rows."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.table = random.normal(0, 0.6, (LAYERS + 1, VOCABULARY, WIDTH)).cumsum(0).round(2)
        self.head = random.normal(0, 0.65, (VOCABULARY, WIDTH)).round(2)
        self.gain = random.uniform(0.5, 1.5, WIDTH).round(2)

    def weights(self):
        return {"table": self.table.tolist(), "head": self.head.tolist(), "gain": self.gain.tolist()}

    def state(self, text, layer=LAYERS):
        rows = [self.table[layer][each] if np.isscalar(each) else each @ self.table[layer] for each in text[-2:]]
        return rows[-1] + (rows[0] / 2 if len(rows) == 2 else 0)

    def normed(self, state):
        return state / np.sqrt((state**2).mean()) * self.gain

    def logits(self, text, layer=LAYERS, norm=True):
        state = self.state(text, layer)
        return self.head @ (self.normed(state) if norm else state)

    def p(self, text, layer=LAYERS):
        return softmax(self.logits(text, layer))


def mix(word):
    word %= 2**32
    word = (word ^ word >> 16) * 0x85EBCA6B % 2**32
    word = (word ^ word >> 13) * 0xC2B2AE35 % 2**32
    return word ^ word >> 16


def uniform(seed, draw, position, counter, stream=""):
    """The noise of row 0 and sample 0. Written out here so that a change to it, which would alter every seed's text, fails a test."""
    low, high = 0x243F6A88, 0x13198A2E
    for word in [seed % 2**32, seed >> 32, 0, 0, draw, position, *map(ord, stream)]:
        low = mix((low ^ word) + high)
        high = mix(high + low + 0x9E3779B9)
    return (mix(mix(counter ^ low) ^ high) + 0.5) / 2**32


def gumbel(seed, draw, position):
    return -np.log(-np.log([uniform(seed, draw, position, id) for id in range(VOCABULARY)]))
