"""Times the NumPy recursion for the dense plant of bench/scaling.ts, on one thread, set-up included."""
import json
import os
import sys
import time

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np
from scipy.linalg import expm

states, periods, period = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
index = np.arange(states)
A = np.sin(np.outer(index + 1, index + 2)) / 10 - 3 * np.eye(states)
B, C = np.cos(index), np.sin(index + 1) / states


def run():
    flow = expm(period * np.block([[A, B[:, None]], [np.zeros((1, states + 1))]]))
    transition, gain = flow[:states, :states].copy(), flow[:states, states].copy()
    x, y = np.zeros(states), np.zeros(periods + 1)
    for k in range(periods):
        x = transition @ x + gain * (1 - y[k])
        y[k + 1] = C @ x
    return y[-1]


times = []
for _ in range(10):
    start = time.perf_counter()
    final = run()
    times.append(time.perf_counter() - start)
print(json.dumps({"seconds": min(times), "final": final}))
