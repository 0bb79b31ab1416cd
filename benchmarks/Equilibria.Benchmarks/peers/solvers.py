"""The peers of the solver benchmarks. Each command prints its time as JSON; accuracy is checked from the returned point."""
import ctypes
import json
import pathlib
import sys
import time

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

FOLDER = pathlib.Path(sys.argv[2])


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def data() -> dict:
    """A zero-sum game; a monotone, non-symmetric complementarity problem; and a purely skew-symmetric map."""
    random, n = np.random.default_rng(1), 1000
    np.savetxt(FOLDER / "game.csv", random.uniform(-1, 1, (n, n)), delimiter=",")
    a, b = random.standard_normal((2, n, n))
    for name, matrix in [("lcp", a.T @ a / n + (b - b.T) / np.sqrt(2 * n)), ("skew", (b - b.T) / np.sqrt(2 * n))]:
        np.concatenate([matrix.ravel(), random.standard_normal(n)]).tofile(FOLDER / f"{name}.bin")
    return {}


def game() -> dict:
    payoffs = np.loadtxt(FOLDER / "game.csv", delimiter=",")
    rows, columns = payoffs.shape
    seconds, result = timed(lambda: optimize.linprog(
        np.r_[np.zeros(columns), 1], A_ub=np.c_[payoffs, -np.ones(rows)], b_ub=np.zeros(rows), A_eq=[np.r_[np.ones(columns), 0]], b_eq=[1],
        bounds=[(0, None)] * columns + [(None, None)], method="highs-ipm"))
    return {"seconds": seconds, "error": (payoffs @ result.x[:-1]).max() - (-result.ineqlin.marginals @ payoffs).min()}


def utility() -> dict:
    """The least power of two at which the median over five scrambles of the largest error is 1e-4. Drawing the points is timed too."""
    means, slopes = np.arange(1, 21) / 20, (np.arange(1, 11) - 0.5) / 10
    heights = 0.9 - np.arange(1, 11) * np.arange(10) / 200
    truth = np.maximum(0, 0.14960372739643585 - np.arange(20) * 0.01211344174555985)

    def solve(power: int, seed: int) -> np.ndarray:
        returns = means + special.ndtri(qmc.Sobol(20, seed=seed).random_base2(power).clip(1e-12))

        def objective(x: np.ndarray):
            t = returns @ x
            piece = np.searchsorted(np.arange(1, 10) / 10, t)
            return (heights[piece] + slopes[piece] * t).mean() + x @ x / 4, slopes[piece] @ returns / len(t) + x / 2

        budget = {"type": "eq", "fun": lambda x: x.sum() - 1, "jac": lambda x: np.ones(20)}
        return optimize.minimize(objective, np.full(20, 0.05), jac=True, method="SLSQP", bounds=[(0, 1)] * 20, constraints=budget, tol=1e-10).x

    for power in range(15, 22):
        runs = [timed(lambda: solve(power, seed)) for seed in range(5)]
        error = np.median([abs(x - truth).max() for _, x in runs])
        if error <= 1e-4:
            break
    return {"seconds": np.median([seconds for seconds, _ in runs]), "error": error, "points": 2**power}


def lcp() -> dict:
    values = np.fromfile(FOLDER / "lcp.bin")
    n = 1000
    matrix, offset = values[:-n].reshape(n, n), values[-n:].copy()
    library = ctypes.CDLL(str(next(pathlib.Path("/usr/lib").rglob("libsiconos_numerics.so"))))
    library.NM_create_from_data.restype = library.solver_options_create.restype = ctypes.c_void_p

    class Problem(ctypes.Structure):
        _fields_ = [("size", ctypes.c_int), ("matrix", ctypes.c_void_p), ("offset", ctypes.c_void_p)]

    class Options(ctypes.Structure):
        _fields_ = [("solver", ctypes.c_int), ("is_set", ctypes.c_bool), ("integer_count", ctypes.c_int), ("integers", ctypes.c_void_p),
                    ("real_count", ctypes.c_int), ("reals", ctypes.POINTER(ctypes.c_double))]

    def solve() -> np.ndarray:
        z, w = np.zeros(n), np.zeros(n)
        problem = Problem(n, library.NM_create_from_data(0, n, n, ctypes.c_void_p(columns.ctypes.data)), offset.ctypes.data)
        options = ctypes.cast(library.solver_options_create(library.solver_options_name_to_id(b"NewtonFB")), ctypes.POINTER(Options))
        options.contents.reals[0] = 1e-8
        library.linearComplementarity_driver(ctypes.byref(problem), ctypes.c_void_p(z.ctypes.data), ctypes.c_void_p(w.ctypes.data), options)
        return z

    columns = np.asfortranarray(matrix)
    seconds, z = timed(solve)
    return {"seconds": seconds, "error": abs(np.minimum(z, matrix @ z + offset)).max()}


print(json.dumps({"data": data, "game": game, "utility": utility, "lcp": lcp}[sys.argv[1]]()))
