"""The sampled maps of utility.eqm and newsvendors.eqm in vectorized NumPy, and rsa as a NumPy loop. One thread."""
import json
import os
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np  # noqa: E402

random = np.random.default_rng(1)
MEANS = np.arange(1, 21) / 20
SLOPES = (np.arange(1, 11) - 0.5) / 10
BREAKS = np.arange(1, 10) / 10


def utility(count: int) -> np.ndarray:
    x = np.full(20, 0.05)
    noise = random.standard_normal((count, 20))
    slope = SLOPES[np.searchsorted(BREAKS, noise @ x + MEANS @ x)]
    return slope @ noise / count + slope.mean() * MEANS + 0.5 * x


def newsvendors(count: int) -> np.ndarray:
    stock = np.full((2, 1), 84.0)
    demand = np.exp(np.array([[4.0], [4.4]]) + 0.5 * random.standard_normal((2, count)))
    return np.array([3, 5]) - 10 * np.count_nonzero(stock < demand + 0.5 * np.maximum(demand - stock, 0)[::-1], axis=1) / count


def rsa() -> np.ndarray:
    x, step, ranks = np.full(20, 0.05), 0.5, np.arange(1, 21)
    for _ in range(100_000):
        returns = MEANS + random.standard_normal(20)
        y = x - step * (SLOPES[np.searchsorted(BREAKS, returns @ x)] * returns + 0.5 * x)
        x = np.maximum(y - ((np.cumsum(np.sort(y)[::-1]) - 1) / ranks).max(), 0)
        step *= 1 - 0.25 * step
    return x


def seconds(work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


if sys.argv[1] == "rsa":
    print(json.dumps({"seconds": sorted(seconds(rsa) for _ in range(3))[1]}))
else:
    sampled = {"utility": utility, "newsvendors": newsvendors}[sys.argv[1]]
    # NumPy gets the batch size that suits it best.
    print(json.dumps({"rate": max(size / np.median([seconds(lambda: sampled(size)) for _ in range(31)]) for size in (1 << 10, 1 << 12, 1 << 14, 1 << 16))}))
