"""Prints the worked sums that media/samples/sums.grid.json is calibrated on. None is a test question.

python test/reference/sums_calibration.py > worked.jsonl
decode-lens calibrate worked.jsonl --prompt prompt --text text --model builtin:sums -o media/samples/sums.grid.json
"""

import json
import random

from sums_examples import QWEN3, chat_prompt, held_out_questions, scratchpad

rng = random.Random(2)
for row in held_out_questions(rng, "validation", 500):
    terms = [int(term) for term in row["question"].rstrip("=").split("+")]
    text = f"{scratchpad(rng, terms)}The answer is {row['answer']}.{QWEN3.eos}"
    print(json.dumps({"prompt": chat_prompt(row["question"]), "text": text}))
