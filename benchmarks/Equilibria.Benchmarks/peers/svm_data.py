"""Writes the SVM benchmark's data sets as LIBSVM text into the folder given."""
import gzip
import pathlib
import sys

import numpy as np

FASHION = pathlib.Path("/usr/share/datasets/fashion-mnist")


def write(path: pathlib.Path, labels: np.ndarray, rows: list[tuple[np.ndarray, np.ndarray]]) -> None:
    with path.open("w") as file:
        for label, (indices, values) in zip(labels, rows):
            pairs = np.empty(2 * len(indices), dtype=object)
            pairs[0::2], pairs[1::2] = (indices + 1).tolist(), values.tolist()
            file.write(("%+d" + " %d:%.6g" * len(indices) + "\n") % (label, *pairs))


def fashion(path: pathlib.Path) -> None:
    def read(name: str, offset: int) -> np.ndarray:
        return np.frombuffer(gzip.decompress((FASHION / name).read_bytes()), np.uint8, offset=offset)

    images = read("train-images-idx3-ubyte.gz", 16).reshape(-1, 784).astype(float)
    images /= np.linalg.norm(images, axis=1, keepdims=True)
    write(path, np.where(read("train-labels-idx1-ubyte.gz", 8) < 5, 1, -1), [(np.flatnonzero(x), x[x > 0]) for x in images])


def sparse(path: pathlib.Path, count: int, features: int = 50_000) -> None:
    """Text-like rows: skewed feature frequencies, unit norm, and labels from a linear rule with noise."""
    random = np.random.default_rng(1)
    truth, rows = random.standard_normal(features), []
    for _ in range(count):
        indices = np.unique((features * random.random(76) ** 2).astype(int))
        values = random.exponential(size=len(indices))
        rows.append((indices, values / np.linalg.norm(values)))
    scores = np.array([truth[indices] @ values for indices, values in rows])
    write(path, np.where(scores + 0.3 * random.standard_normal(count) > 0, 1, -1), rows)


folder = pathlib.Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
for name, make in [("fashion", fashion), ("sparse", lambda path: sparse(path, 200_000)), ("sparse-tenth", lambda path: sparse(path, 20_000))]:
    if not (folder / name).exists():
        make(folder / "draft")
        (folder / "draft").rename(folder / name)
