"""HiGHS on a year of hourly dispatch, each hour from the basis of the one before. Only its solves are timed."""

import json
import sys
import time
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse


def read(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T


def main(folder: Path) -> None:
    load, offer, most = read(folder / "buses.csv")
    a, b, susceptance, cap = read(folder / "lines.csv")
    (levels,) = read(folder / "hours.csv")
    n, m = len(load), len(a)
    lines = np.arange(m)
    ends = sparse.csr_matrix((np.r_[np.ones(m), -np.ones(m)], (np.r_[lines, lines], np.r_[a, b].astype(int) - 1)))
    flows = sparse.diags(susceptance) @ ends
    matrix = sparse.bmat([[sparse.identity(n), -ends.T @ flows], [None, flows]], format="csr")
    free = np.r_[0, np.full(n - 1, np.inf)]

    highs = highspy.Highs()
    highs.silent()
    highs.addVars(2 * n, np.r_[np.zeros(n), -free], np.r_[most, free])
    highs.changeColsCost(n, np.arange(n), offer)
    highs.addRows(n + m, np.r_[load, -cap], np.r_[load, cap], matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    seconds, costs = 0.0, []
    for level in levels:
        for bus, demand in enumerate((level * load).tolist()):
            highs.changeRowBounds(bus, demand, demand)
        start = time.perf_counter()
        highs.run()
        seconds += time.perf_counter() - start
        costs.append(highs.getObjectiveValue())

    ours = np.genfromtxt(folder / "ours.csv", delimiter=",", names=True)["planner"]
    print(json.dumps({"seconds": seconds, "difference": float(np.max(np.abs(ours / costs - 1)))}))


main(Path(sys.argv[1]))
