"""The planner's extensive form of models/expansion.eqm, for the peers of the two-stage solver.

    stages.py FOLDER write SCENARIOS    writes the table
    stages.py FOLDER elastic            solves the quadratic program by cvxopt
    stages.py FOLDER lost               solves the linear program by HiGHS
"""
import json
import pathlib
import sys
import time

import cvxopt
import numpy as np
from scipy import optimize, sparse

TABLE = pathlib.Path(sys.argv[1]) / "expansion.csv"
BUILDING = np.array([14.0, 40, 22, 11, 6])
RUNNING = np.array([0.0, 8, 32, 48, 80])
KINDS = len(BUILDING)
RESPONSE = 0.2
LOST_LOAD = 1000


def write(count: int) -> None:
    spread = np.outer(np.arange(1, count + 1), np.sqrt([2, 3, 5])) % 1
    table = np.column_stack([60 + 40 * spread[:, 0] ** 2, spread[:, 1] ** 2, 0.6 + 0.8 * spread[:, 2]])
    np.savetxt(TABLE, table, fmt="%.10g", delimiter=",", header="load,wind,gas", comments="")


class Planner:
    """The capacities, and then for each scenario the outputs and one more column: the demand that is given up."""

    def __init__(self) -> None:
        self.load, wind, gas = np.loadtxt(TABLE, delimiter=",", skiprows=1).T
        self.count = len(self.load)
        ones = np.ones(self.count)
        self.running = RUNNING * np.column_stack([ones, ones, ones, gas, gas])
        shares = np.column_stack([wind, ones, ones, ones, ones]).ravel()
        each = sparse.eye(self.count)
        built = sparse.diags(shares) @ sparse.kron(np.ones((self.count, 1)), sparse.eye(KINDS))
        self.room = sparse.hstack([-built, sparse.kron(each, sparse.eye(KINDS, KINDS + 1))])
        self.balance = sparse.hstack([sparse.csr_matrix((self.count, KINDS)), sparse.kron(each, np.ones(KINDS + 1))])

    def costs(self, of_giving_up: float) -> np.ndarray:
        """Times the number of scenarios, which suits the peers' tolerances."""
        return np.r_[self.count * BUILDING, np.column_stack([self.running, np.full(self.count, of_giving_up)]).ravel()]


def matrix(values: sparse.spmatrix) -> cvxopt.spmatrix:
    values = values.tocoo()
    return cvxopt.spmatrix(values.data, values.row.tolist(), values.col.tolist(), values.shape)


def elastic(plan: Planner):
    """The demand that is given up is eliminated by hand. With the equalities, cvxopt does not end in ten minutes."""
    kept = np.r_[np.ones(KINDS), np.tile(np.r_[np.ones(KINDS), 0], plan.count)] == 1
    supply = plan.balance.tocsc()[:, kept]
    limits = sparse.vstack([plan.room.tocsc()[:, kept], -sparse.eye(kept.sum())])
    arguments = (
        matrix(supply.T @ supply / RESPONSE),
        cvxopt.matrix(plan.costs(0)[kept] - supply.T @ (60 + plan.load / RESPONSE)),
        matrix(limits),
        cvxopt.matrix(np.zeros(limits.shape[0])),
    )
    return lambda: np.ravel(cvxopt.solvers.qp(*arguments, options={"show_progress": False})["x"])


def lost(plan: Planner):
    arguments = (plan.costs(LOST_LOAD), plan.room, np.zeros(plan.room.shape[0]), plan.balance, plan.load)
    return lambda: optimize.linprog(*arguments, method=sys.argv[3]).x


if sys.argv[2] == "write":
    write(int(sys.argv[3]))
else:
    solve = {"elastic": elastic, "lost": lost}[sys.argv[2]](Planner())
    start = time.perf_counter()
    point = solve()
    print(json.dumps({"seconds": time.perf_counter() - start, "built": point[:KINDS].tolist()}))
