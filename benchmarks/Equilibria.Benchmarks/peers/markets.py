"""The large sparse models: their tables, their peers, and the errors of both sides' points.

    markets.py MODEL FOLDER write SIZE     writes the tables
    markets.py MODEL FOLDER peer           solves, and saves the point
    markets.py MODEL FOLDER errors         judges the peer's point and that of ours.json
"""
import json
import pathlib
import sys
import time

import cvxopt
import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph

FOLDER = pathlib.Path(sys.argv[2])
random = np.random.default_rng(1)


def write(name: str, **columns: np.ndarray) -> None:
    table = np.column_stack(list(columns.values()))
    np.savetxt(FOLDER / f"{name}.csv", table, fmt="%.8g", delimiter=",", header=",".join(columns), comments="")


def read(name: str) -> np.ndarray:
    return np.loadtxt(FOLDER / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2).T


def grid(side: int) -> tuple[np.ndarray, np.ndarray]:
    """The two ends of each edge, counted from 1."""
    nodes = np.arange(1, side * side + 1).reshape(side, side)
    return np.r_[nodes[:, :-1].ravel(), nodes[:-1].ravel()], np.r_[nodes[:, 1:].ravel(), nodes[1:].ravel()]


def incidence(a: np.ndarray, b: np.ndarray, nodes: int) -> sparse.csr_matrix:
    edges = np.arange(len(a))
    signs = np.r_[np.ones(len(a)), -np.ones(len(a))]
    return sparse.csr_matrix((signs, (np.r_[edges, edges], np.r_[a, b].astype(int) - 1)), (len(a), nodes))


def timed(work):
    start = time.perf_counter()
    point = work()
    return time.perf_counter() - start, point


class Program:
    """Minimizes x'Px/2 + c'x, with Ax = b, Gx <= h and bounds."""

    def cost(self, x: np.ndarray) -> float:
        return x @ (self.P @ x) / 2 + self.c @ x

    def errors(self, points: list[np.ndarray]) -> list[float]:
        """The larger of the relative violation, and the relative excess over the lowest cost."""
        least = min(map(self.cost, points))
        return [max((self.cost(x) - least) / abs(least), self.violation(x) / abs(self.b).max()) for x in points]

    def violation(self, x: np.ndarray) -> float:
        return np.r_[abs(self.A @ x - self.b), self.G @ x - self.h, self.lower - x, x - self.upper].max()


class Hydro(Program):
    """The game's potential, in the gas, the releases and the stores."""

    @staticmethod
    def write(hours: int) -> None:
        t = np.arange(hours)
        season, day = np.sin(2 * np.pi * t / 8760), np.sin(2 * np.pi * t / 24)
        write("hours", level=100 - 15 * season + 25 * day + random.uniform(-10, 10, hours))

    def __init__(self) -> None:
        level = read("hours")[0]
        n = len(level)
        one, none = sparse.identity(n), sparse.csr_matrix((n, n))
        self.P = sparse.block_diag([sparse.kron([[0.024, 0.01], [0.01, 0.02]], one), none])
        self.c = np.r_[30 - level, -level, np.zeros(n)]
        self.A = sparse.hstack([none, one, one - sparse.eye(n, k=-1)])
        self.b = np.r_[6500.0, np.full(n - 1, 1500.0)]
        self.G, self.h = sparse.csr_matrix(([-1.0], ([0], [3 * n - 1])), (1, 3 * n)), np.array([-5000.0])
        self.lower, self.upper = np.zeros(3 * n), np.repeat([3500.0, 2500.0, 10000.0], n)

    def solve(self) -> tuple[float, np.ndarray]:
        def convert(matrix) -> cvxopt.spmatrix:
            entries = sparse.coo_matrix(matrix)
            entries.eliminate_zeros()
            return cvxopt.spmatrix(entries.data, entries.row.tolist(), entries.col.tolist(), entries.shape)

        # With equalities cvxopt builds a dense matrix, so the releases are eliminated: x = Ty + origin.
        n = len(self.b)
        one = sparse.identity(n)
        T = sparse.bmat([[one, None], [None, sparse.eye(n, k=-1) - one], [None, one]])
        origin = np.r_[np.zeros(n), self.b, np.zeros(n)]
        G = sparse.vstack([self.G, -sparse.identity(3 * n), sparse.identity(3 * n)])
        h = np.r_[self.h, -self.lower, self.upper] - G @ origin
        c = T.T @ (self.c + self.P @ origin)
        arguments = [convert(T.T @ self.P @ T), cvxopt.matrix(c), convert(G @ T), cvxopt.matrix(h)]
        options = {"show_progress": False, "reltol": 1e-8}
        return timed(lambda: T @ np.ravel(cvxopt.solvers.qp(*arguments, options=options)["x"]) + origin)


class Network(Program):
    @staticmethod
    def write(side: int) -> None:
        a, b = grid(side)
        n, m = side * side, len(a)
        offers = random.uniform(10, 80, n).round(2)
        write("buses", load=random.integers(20, 121, n), offer=offers, most=random.integers(100, 400, n))
        write("lines", a=a, b=b, B=(10 ** random.uniform(2.5, 4.5, m)).round(), cap=random.integers(60, 201, m))

    def __init__(self) -> None:
        load, offer, most = read("buses")
        a, b, susceptance, cap = read("lines")
        n = len(load)
        ends = incidence(a, b, n)
        flows = sparse.diags(susceptance) @ ends
        self.P, self.c = sparse.csr_matrix((2 * n, 2 * n)), np.r_[offer, np.zeros(n)]
        self.A, self.b = sparse.hstack([sparse.identity(n), -ends.T @ flows]), load
        self.G = sparse.hstack([sparse.csr_matrix((2 * len(a), n)), sparse.vstack([flows, -flows])])
        self.h = np.r_[cap, cap]
        free = np.r_[0, np.full(n - 1, np.inf)]
        self.lower, self.upper = np.r_[np.zeros(n), -free], np.r_[most, free]

    def solve(self) -> tuple[float, np.ndarray]:
        bounds = np.column_stack([self.lower, self.upper])
        runs = [
            timed(lambda: optimize.linprog(self.c, self.G, self.h, self.A, self.b, bounds, method=method).x)
            for method in ("highs-ds", "highs-ipm")
        ]
        return min(runs, key=lambda run: run[0])


class Roads:
    """It has no peer. Its error is the relative gap: the share of all travel time that quickest routes would save."""

    GOALS = 36

    @staticmethod
    def write(side: int) -> None:
        a, b = grid(side)
        n, m = side * side, 2 * len(a)
        caps = random.integers(4000, 12000, m)
        write("roads", a=np.r_[a, b], b=np.r_[b, a], free=random.uniform(2, 8, m).round(2), cap=caps)
        write("nodes", people=random.choice([0, 10, 20, 50], n))
        write("goals", node=random.permutation(n)[: Roads.GOALS] + 1, draw=random.uniform(0.5, 2, Roads.GOALS))

    def errors(self, points: list[np.ndarray]) -> list[float]:
        a, b, free, cap = read("roads")
        people = read("nodes")[0]
        goals, draw = read("goals")
        traffic = points[0].reshape(len(goals), -1).sum(axis=0)
        delay = free * (1 + 0.15 * (traffic / cap) ** 4)
        backwards = sparse.csr_matrix((delay, (b.astype(int) - 1, a.astype(int) - 1)))
        quickest = draw @ csgraph.dijkstra(backwards, indices=goals.astype(int) - 1) @ people
        return [abs(1 - quickest / (delay @ traffic))]


model = {"hydro": Hydro, "network": Network, "roads": Roads}[sys.argv[1]]
saved = FOLDER / "peer.npy"
if sys.argv[3] == "write":
    model.write(int(sys.argv[4]))
elif sys.argv[3] == "peer":
    seconds, theirs = model().solve()
    np.save(saved, theirs)
    print(json.dumps({"seconds": seconds}))
else:
    variables = json.loads((FOLDER / "ours.json").read_text())["variables"]
    ours = np.array([entry["value"] for entry in variables.values()])
    print(json.dumps(model().errors([ours, np.load(saved)] if saved.exists() else [ours])))
