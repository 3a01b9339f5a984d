"""Usage: bandwidth.py THREADS. Prints the gigabytes a second at which the best of several sums reads memory."""

import sys
import timeit

import torch

torch.set_num_threads(int(sys.argv[1]))
values = torch.ones(125_000_000)
print(values.nbytes / 1e9 / min(timeit.repeat(values.sum, number=1, repeat=15)))
