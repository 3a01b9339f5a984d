"""Prints how often `decode-lens score` and Math-Verify agree on a JSON Lines file with `output` and `gold`, and where not.

Math-Verify runs with its defaults, and with boxes first, as its README advises for outputs that have them.
"""

import json
import subprocess
import sys
from pathlib import Path

from math_verify import ExprExtractionConfig, LatexExtractionConfig, parse, verify

file = sys.argv[1]
cli = Path(__file__).parents[2] / "dist/cli.js"
command = ["node", cli, "score", file, "--text", "output", "--answer", "gold", "--metrics", "accuracy", "--json"]
ours = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)["samples"]
rows = [json.loads(line) for line in open(file, encoding="utf8")]

for name, priority in [("defaults", 50), ("boxes first", 0)]:
    extraction = [LatexExtractionConfig(boxed_match_priority=priority), ExprExtractionConfig()]
    differing = 0
    for row, own in zip(rows, ours, strict=True):
        theirs = parse(row["output"], extraction)
        if verify(parse(f"${row['gold']}$"), theirs) != own["correct"]:
            differing += 1
            print(json.dumps({"settings": name, **own, "math_verify": str(theirs[-1]) if theirs else None}))
    print(f"{name}: {len(rows) - differing} of {len(rows)} agree ({1 - differing / len(rows):.2%})")
