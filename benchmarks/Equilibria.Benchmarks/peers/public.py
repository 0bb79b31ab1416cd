"""public.py FILE: solves one public problem with each peer, and prints their times and objectives.

FILE is an MPS or QPS file, perhaps gzipped, or the opf.eqm beside a grid's buses.csv, lines.csv and plants.csv.
"""
import gzip
import json
import pathlib
import sys
import tempfile

import numpy as np
from scipy import sparse

from programs import Program, by_clarabel, by_highs, new_highs


def read_mps(path: pathlib.Path) -> Program:
    highs = new_highs()
    with tempfile.NamedTemporaryFile(suffix=".mps") as plain:
        plain.write(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        plain.flush()
        highs.readModel(plain.name)

    model = highs.getModel()
    lp, hessian = model.lp_, model.hessian_
    square = (lp.num_col_, lp.num_col_)
    triangle = sparse.csc_matrix((hessian.value_, hessian.index_, hessian.start_) if hessian.dim_ else square, square)
    entries = lp.a_matrix_
    return Program(
        triangle + sparse.tril(triangle, -1).T,
        np.array(lp.col_cost_),
        sparse.csc_matrix((entries.value_, entries.index_, entries.start_), (lp.num_row_, lp.num_col_)),
        *map(np.array, (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_)),
        lp.offset_,
    )


def read_grid(folder: pathlib.Path) -> Program:
    """DC optimal power flow, in the plants' outputs and then the buses' angles."""

    def table(name: str) -> np.ndarray:
        return np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True)

    def selection(buses_of_rows: np.ndarray) -> sparse.csr_matrix:
        return sparse.identity(len(buses), format="csr")[buses_of_rows.astype(int) - 1]

    buses, lines, plants = table("buses"), table("lines"), table("plants")
    incidence = selection(lines["a"]) - selection(lines["b"])
    flows = sparse.diags(lines["B"]) @ incidence
    widest_angle = np.where(buses["slack"] == 1, 0, np.inf)
    no_cost = np.zeros(len(buses))
    return Program(
        sparse.diags(np.r_[2 * plants["c2"], no_cost]),
        np.r_[plants["c1"], no_cost],
        sparse.bmat([[selection(plants["bus"]).T, -incidence.T @ flows], [None, flows]]),
        np.r_[buses["load"], -lines["cap"]],
        np.r_[buses["load"], lines["cap"]],
        np.r_[plants["least"], -widest_angle],
        np.r_[plants["most"], widest_angle],
        plants["c0"].sum(),
    )


file = pathlib.Path(sys.argv[1])
is_grid = file.suffix == ".eqm"
problem = read_grid(file.parent) if is_grid else read_mps(file)
runs = {"Clarabel": by_clarabel(problem)}
if problem.P.nnz == 0 and not is_grid:
    runs["HiGHS"] = by_highs(problem)

print(json.dumps({
    peer: {"seconds": run.seconds, "objective": problem.cost(run.point) if run.is_solved else None}
    for peer, run in runs.items()
}))
