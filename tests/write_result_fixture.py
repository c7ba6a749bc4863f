"""The recipe for fixtures/: `python tests/write_result_fixture.py` writes the files it lacks.

They stand for those that users have, so once it is released, a fixture stays as it is.
Their numbers come from no continuation: they are exact in binary, and differ from field to field.
"""

from pathlib import Path

import numpy as np

from nevbatch._io.result_file import Header, write_result
from nevbatch._records.axis import Axis
from nevbatch._records.result import Result

FIXTURE = Path(__file__).parent / "fixtures" / "result-format-1.h5"
FULL_FIXTURE = FIXTURE.with_name("result-format-1-full.h5")  # with every optional dataset

EACH = np.array([[1, 2, 3], [4, 5, np.nan]])  # the last spectrum has no result
GRID = EACH[..., None] + np.arange(5) / 8
ARRAYS = {
    "omega": np.array([-2.0, -0.5, 0.0, 1.0, 4.0]),
    "green": GRID * (0.5 - 3j),
    "rho": GRID,
    "lower": GRID - 1,
    "upper": GRID + 2,
    "status": np.array([[0, 0, 0], [0, 8, 1]], dtype="int32"),
    "smoothing": np.array([["none", "hardy", "rational"], ["convex", "hardy", ""]]),
    "n_nodes": np.array([[11, 12, 13], [14, 15, 0]], dtype="int32"),
    "weight": EACH / 8,
    "residual": EACH / 2**30,
    "chi2": EACH * 2,
    "noise": EACH / 2**20,
    "static": -EACH,
    "missing_weight": EACH / 64,
}
FULL = {
    "uncertainty": GRID / 16,
    "expected_error": EACH / 32,
    "max_frequency": EACH * 8,
    "n_ignored": np.array([[0, 7, 0], [9, 0, 0]], dtype="int32"),
    "n_outliers": np.array([[2, 0, 0], [0, 1, 0]], dtype="int32"),
    "slope": (EACH - 1) / 2**12,
    "rho_over_omega": GRID * 4,
    "rho_over_omega_lower": GRID * 3,
    "rho_over_omega_upper": GRID * 5,
    "rho_over_omega_uncertainty": GRID / 4,
    "matrix": ARRAYS["green"][:, :, None] / 2.0 ** np.abs(np.arange(3) - np.c_[:3])[..., None],
}
SETTINGS = {
    "eta": 0.5,
    "smoothing": "auto",
    "selection": "prefix",
    "kind": "self-energy",
    "device": "cpu",
    "sum_rule": 1.0,
    "lam": 1e-4,
    "h_max": 50,
    "iterations": 20,
    "initial_iterations": 40,
    "precision": 128,
    "input": "sim.h5",
    "input_options": "--kind self-energy --grid 1e4.h5",
    "unit": "Ha",
}
AXES = (
    Axis("spin", np.array(["up", "down"])),
    Axis(
        "k", np.array(["Γ", "X", "M"]), np.tril(np.full((3, 2), 0.5), -1), np.array([1, 2, 1]) / 4
    ),
)


def write(path):
    header = Header(ARRAYS["omega"], SETTINGS, AXES, "0123456789abcdef" * 2)
    with path.open("wb") as stream:
        write_result(stream, header, EACH.shape, [Result(**ARRAYS)])


if __name__ == "__main__":
    if not FIXTURE.exists():
        write(FIXTURE)
    if not FULL_FIXTURE.exists():
        settings = SETTINGS | {"statistics": "boson", "matrix": True}
        axes = (AXES[0], Axis("orbital", np.array(["xy", "xz", "yz"])))
        Result(**ARRAYS, **FULL, settings=settings, axes=axes).save(FULL_FIXTURE)
