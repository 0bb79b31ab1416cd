"""Linear and quadratic programs, and the two peers that solve them. Only the peer's own work is timed."""
import dataclasses
import time

import clarabel
import highspy
import numpy as np
from scipy import sparse

TIME_LIMIT = 20.0
INFINITE = 1e19


@dataclasses.dataclass
class Program:
    """Minimizes x'Px/2 + c'x + constant, with row_lower <= Ax <= row_upper and lower <= x <= upper."""

    P: sparse.spmatrix
    c: np.ndarray
    A: sparse.spmatrix
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    constant: float = 0.0

    def cost(self, x: np.ndarray) -> float:
        return x @ (self.P @ x) / 2 + self.c @ x + self.constant

    def violation(self, x: np.ndarray) -> float:
        rows = self.A @ x
        return np.r_[self.row_lower - rows, rows - self.row_upper, self.lower - x, x - self.upper, 0].max()


@dataclasses.dataclass
class Run:
    seconds: float
    point: np.ndarray
    is_solved: bool


def by_clarabel(program: Program) -> Run:
    """It takes Ax + s = b with s in a cone, so each finite limit becomes a row."""
    rows = sparse.vstack([program.A, sparse.identity(len(program.c))], format="csr")
    low, high = np.r_[program.row_lower, program.lower], np.r_[program.row_upper, program.upper]
    fixed = np.flatnonzero(low == high)
    capped = np.flatnonzero((low < high) & (high < INFINITE))
    floored = np.flatnonzero((low < high) & (low > -INFINITE))
    matrix = sparse.vstack([rows[fixed], rows[capped], -rows[floored]], format="csc")
    right = np.r_[high[fixed], high[capped], -low[floored]]
    cones = [clarabel.ZeroConeT(len(fixed)), clarabel.NonnegativeConeT(len(capped) + len(floored))]
    hessian = sparse.triu(program.P, format="csc")
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.time_limit = TIME_LIMIT

    start = time.perf_counter()
    solution = clarabel.DefaultSolver(hessian, program.c, matrix, right, cones, settings).solve()
    return Run(time.perf_counter() - start, np.array(solution.x), "Solved" in str(solution.status))


def new_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", TIME_LIMIT)
    return highs


def by_highs(program: Program, method: str = "choose") -> Run:
    """For a linear program."""
    highs = new_highs()
    highs.setOptionValue("solver", method)
    count, rows = len(program.c), sparse.csr_matrix(program.A)
    highs.addVars(count, program.lower, program.upper)
    highs.changeColsCost(count, np.arange(count), program.c)
    highs.addRows(rows.shape[0], program.row_lower, program.row_upper, rows.nnz, rows.indptr, rows.indices, rows.data)

    start = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - start
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Run(seconds, np.array(highs.getSolution().col_value), is_solved)


def by_faster_highs(program: Program) -> Run:
    return min((by_highs(program, method) for method in ("simplex", "ipm")), key=lambda run: run.seconds)
