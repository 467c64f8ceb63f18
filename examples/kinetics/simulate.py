"""Prints batches.csv: the exact solution of model.txt at three temperatures, with noise."""

import math
import random

K1, K2, E1, E2 = 0.05, 0.012, 55.0, 80.0
NOISE = 0.015

draw = random.Random(0)
print("batch,time,celsius,ester,acid")
for batch, celsius, first in ("cool", 40, 1.0), ("warm", 50, 1.2), ("hot", 65, 0.8):
    warmth = (1 / 323.15 - 1 / (celsius + 273.15)) / 0.008314
    k1, k2 = K1 * math.exp(E1 * warmth), K2 * math.exp(E2 * warmth)
    print(f"{batch},0,{celsius},,")  # the batch starts, and no sample is taken
    for time in 3, 6, 12, 20, 30, 30, 45, 60, 90, 120:
        ester = first * math.exp(-k1 * time)
        acid = first * k1 / (k2 - k1) * (math.exp(-k1 * time) - math.exp(-k2 * time))
        cells = [f"{value + draw.gauss(0, NOISE):.3f}" for value in (ester, acid)]
        print(f"{batch},{time},{celsius},{cells[0] if time < 90 else ''},{cells[1]}")
