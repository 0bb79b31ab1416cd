"""The planner's extensive form of models/expansion.eqm, for the peers of the two-stage solver.

    stages.py FOLDER write SCENARIOS    writes the table
    stages.py FOLDER elastic            solves the quadratic program by Clarabel
    stages.py FOLDER lost               solves the linear program by Clarabel
"""
import json
import pathlib
import sys

import numpy as np
from scipy import sparse

from programs import Program, Run, by_clarabel

TABLE = pathlib.Path(sys.argv[1]) / "expansion.csv"
BUILDING = np.array([14.0, 40, 22, 11, 6])
RUNNING = np.array([0.0, 8, 32, 48, 80])
KINDS = len(BUILDING)
RESPONSE = 0.2
USUAL_PRICE = 60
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

    def program(self, costs: np.ndarray, curvature: float, least_given_up: float) -> Program:
        is_given_up = np.r_[np.zeros(KINDS), np.tile(np.r_[np.zeros(KINDS), 1], self.count)]
        limits = self.room.shape[0]
        return Program(
            sparse.diags(curvature * is_given_up),
            costs,
            sparse.vstack([self.room, self.balance]),
            np.r_[np.full(limits, -np.inf), self.load],
            np.r_[np.zeros(limits), self.load],
            np.where(is_given_up == 1, least_given_up, 0),
            np.full(len(costs), np.inf),
        )


def elastic(plan: Planner) -> Run:
    return by_clarabel(plan.program(plan.costs(USUAL_PRICE), 1 / RESPONSE, -np.inf))


def lost(plan: Planner) -> Run:
    return by_clarabel(plan.program(plan.costs(LOST_LOAD), 0, 0))


if sys.argv[2] == "write":
    write(int(sys.argv[3]))
else:
    run = {"elastic": elastic, "lost": lost}[sys.argv[2]](Planner())
    print(json.dumps({"seconds": run.seconds, "built": run.point[:KINDS].tolist()}))
