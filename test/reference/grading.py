"""Writes test/fixtures/scores/grading.json: Math-Verify's verdicts and TorchMetrics' SQuAD F1 on seeded made-up answers."""

import json
import random
from pathlib import Path

import sympy as sp
from math_verify import parse, verify
from torchmetrics.functional.text import squad

rng = random.Random(0)
x, y = sp.symbols("x y", real=True)


def small():
    return sp.Integer(rng.choice([n for n in range(-9, 13) if n]))


def positive():
    return sp.Integer(rng.randint(2, 30))


def fraction():
    above, below, factor = small(), positive(), rng.randint(1, 4)
    return sp.latex(above / below), rf"\dfrac{{{above * factor}}}{{{below * factor}}}"


def root():
    a, b = positive(), positive()
    return sp.latex(a / sp.sqrt(b)), rf"\frac{{{a}}}{{\sqrt{{{b}}}}}"


def polynomial():
    product = (small() * x + small()) * (x + small() * y)
    return sp.latex(sp.expand(product)), sp.latex(product)


def quotient():
    parts = small() / (x + small()) + small() / x
    return sp.latex(sp.together(parts)), sp.latex(parts)


def complex_number():
    """No product of two, as Math-Verify does not take i * i to be -1."""
    a, b, c = small(), small(), positive()
    return sp.latex(a / c + b * sp.I / c), rf"\frac{{{sp.latex(a + b * sp.I)}}}{{{c}}}"


def multiple_of_pi():
    a, b = positive(), positive()
    return sp.latex(a * sp.pi / b), rf"\frac{{{a}}}{{{b}}}\pi"


def point():
    (a, b), (c, d) = fraction(), root()
    return f"({a}, {c}, 1)", rf"\left({b}, {d}, 1\right)"


def interval():
    low, high, brackets = -positive(), fraction(), rng.choice(["[]", "[)", "(]"])
    return tuple(f"{brackets[0]}{low - 10}, {end}{brackets[1]}" for end in high)


def roots():
    (a, b), (c, d) = fraction(), multiple_of_pi()
    return f"{a}, {c}", f"{d}, {b}"


def matrix():
    (a, b), c = fraction(), small()
    return tuple(rf"\begin{{pmatrix}} {cell} & {c} \\ 0 & 1 \end{{pmatrix}}" for cell in (a, b))


def line():
    slope, height = small(), small()
    return f"y = {sp.latex(slope * x + height)}", f"y = {sp.latex(sp.factor(slope * x + height))}"


KINDS = [fraction, root, polynomial, quotient, complex_number, multiple_of_pi, point, interval, roots, matrix, line]
FRAMES = ["So it is $\\boxed{%s}$.", "Step 2 gives 7.\n\\[\n\\boxed{%s}\n\\]", "The final answer is $%s$. I hope it is correct.", "We get \\(%s\\)."]

verdicts = []
for kind in KINDS:
    for _ in range(8):
        gold, same = kind()
        for answer in (same, kind()[1]):
            output = rng.choice(FRAMES) % answer
            verdicts.append([output, gold, bool(verify(parse(f"${gold}$"), parse(output)))])

WORDS = ["The", "a", "an", "river", "River,", "Nile", "nile.", "is", "long", "(long)", "1,200", "1200", "km", "don't", "é", "a-b"]


def phrase():
    return " ".join(rng.choices(WORDS, k=rng.randint(1, 6)))


def f1(output, gold):
    target = {"id": "0", "answers": {"answer_start": [0], "text": [gold]}}
    return squad({"id": "0", "prediction_text": output}, target)["f1"].item() / 100


overlaps = [[output, gold, f1(output, gold)] for output, gold in ((phrase(), phrase()) for _ in range(100))]
target = Path(__file__).parent.parent / "fixtures/scores/grading.json"
target.write_text(json.dumps({"verdicts": verdicts, "overlaps": overlaps}) + "\n")
