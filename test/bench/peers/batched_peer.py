"""Usage: batched_peer.py TASK_JSON

Transformers' batched `generate`. Prints its tokens a second at each batch size as JSON.
The prompts are of one length, so it pays for no padding, and every text runs to the limit.
"""

import json
import sys
import time

import torch
from transformers import AutoModelForCausalLM

task = json.loads(sys.argv[1])
torch.set_num_threads(task["threads"])
model = AutoModelForCausalLM.from_pretrained(task["model"], dtype=torch.float32).eval()
prompts = torch.tensor(task["prompts"])


def generate(ids, count):
    written = model.generate(
        ids, attention_mask=torch.ones_like(ids), max_new_tokens=count, do_sample=True, eos_token_id=None, pad_token_id=0, **task["sampling"]
    )
    return written[:, ids.shape[1] :].numel()


generate(prompts[:2], 2)
speeds = {}
for size in task["batchSizes"]:
    start = time.perf_counter()
    tokens = sum(generate(batch, task["tokens"]) for batch in prompts.split(size))
    speeds[size] = tokens / (time.perf_counter() - start)
print(json.dumps(speeds))
