"""The large sparse models: their tables, their peers, and the errors of both sides' points.

    markets.py MODEL FOLDER write SIZE     writes the tables
    markets.py MODEL FOLDER peer           solves, and saves the point
    markets.py MODEL FOLDER errors         judges the peer's point and that of ours.json
"""
import json
import pathlib
import sys

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from programs import Program, Run, by_clarabel, by_faster_highs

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


class Market:
    """A model whose equilibrium solves a program."""

    program: Program

    def errors(self, points: list[np.ndarray]) -> list[float]:
        """The larger of the relative violation, and the relative excess over the lowest cost."""
        cost, size = self.program.cost, abs(self.program.row_lower).max()
        least = min(map(cost, points))
        return [max((cost(x) - least) / abs(least), self.program.violation(x) / size) for x in points]


class Hydro(Market):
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
        inflow = np.r_[6500.0, np.full(n - 1, 1500.0)]
        self.program = Program(
            sparse.block_diag([sparse.kron([[0.024, 0.01], [0.01, 0.02]], one), none]),
            np.r_[30 - level, -level, np.zeros(n)],
            sparse.hstack([none, one, one - sparse.eye(n, k=-1)]),
            inflow,
            inflow,
            np.r_[np.zeros(3 * n - 1), 5000],
            np.repeat([3500.0, 2500.0, 10000.0], n),
        )

    def solve(self) -> Run:
        return by_clarabel(self.program)


class Network(Market):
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
        free = np.r_[0, np.full(n - 1, np.inf)]
        self.program = Program(
            sparse.csr_matrix((2 * n, 2 * n)),
            np.r_[offer, np.zeros(n)],
            sparse.bmat([[sparse.identity(n), -ends.T @ flows], [None, flows]]),
            np.r_[load, -cap],
            np.r_[load, cap],
            np.r_[np.zeros(n), -free],
            np.r_[most, free],
        )

    def solve(self) -> Run:
        return by_faster_highs(self.program)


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


class City(Roads):
    """As many zones, nodes and links as Anaheim has. A grid's streets are thinned to a spanning tree and a few more."""

    GOALS, NODES, STREETS = 38, 416, 457

    @staticmethod
    def write(side: int) -> None:
        a, b = grid(side)
        within = b <= City.NODES
        a, b = a[within], b[within]
        lengths = sparse.csr_matrix((random.uniform(1, 2, len(a)), (a - 1, b - 1)), (City.NODES, City.NODES))
        in_tree = np.ravel(csgraph.minimum_spanning_tree(lengths)[a - 1, b - 1]) > 0
        kept = np.argsort(random.uniform(size=len(a)) - in_tree)[: City.STREETS]
        a, b, m = a[kept], b[kept], 2 * City.STREETS
        caps = random.choice([1800, 5400, 9000, 12600], m)
        write("roads", a=np.r_[a, b], b=np.r_[b, a], free=random.uniform(0.1, 3, m).round(2), cap=caps)
        zones = random.permutation(City.NODES)[: City.GOALS]
        people = np.zeros(City.NODES)
        people[zones] = random.uniform(10, 130, City.GOALS).round()
        write("nodes", people=people)
        write("goals", node=zones + 1, draw=random.uniform(0.2, 2, City.GOALS))


model = {"hydro": Hydro, "network": Network, "roads": Roads, "city": City}[sys.argv[1]]
saved = FOLDER / "peer.npy"
if sys.argv[3] == "write":
    model.write(int(sys.argv[4]))
elif sys.argv[3] == "peer":
    run = model().solve()
    np.save(saved, run.point)
    print(json.dumps({"seconds": run.seconds}))
else:
    variables = json.loads((FOLDER / "ours.json").read_text())["variables"]
    ours = np.array([entry["value"] for entry in variables.values()])
    print(json.dumps(model().errors([ours, np.load(saved)] if saved.exists() else [ours])))
