"""CoQui keeps G, its frequencies and its overlap in three files. This finds the other two."""

from pathlib import Path
from typing import Any

import h5py

from ..containers.hdf5 import neighbours
from ..options import ReadOptions

MESH = "fermion/wn_mesh"
OVERLAP = "SCF/ovlp"


def suggestions(path: Path, shape: tuple[int, ...], options: ReadOptions) -> list[dict[str, Any]]:
    """Options for an array (frequency, spin, k, n, n), one set for each grid beside it."""
    if len(shape) != 5:
        return []

    def holding(wanted: dict[str, tuple[int, ...]]) -> list[Path]:
        def fits(file: h5py.File) -> bool:
            return all(getattr(file.get(name), "shape", None) == s for name, s in wanted.items())

        return neighbours(path, fits)

    shared = {"axes": "frequency,spin,k,orbital,orbital"}
    mean_fields = holding({OVERLAP: (*shape[1:], 2), "kpts": (shape[2], 3), "k_weight": shape[2:3]})
    if len(mean_fields) == 1:
        names = {"overlap": OVERLAP, "k_points": "kpts", "k_weights": "k_weight"}
        shared |= {option: f"{mean_fields[0]}:{name}" for option, name in names.items()}
    shared = {name: value for name, value in shared.items() if name not in options.given()}
    return [{"frequencies": f"{grid}:{MESH}", **shared} for grid in holding({MESH: shape[:1]})]
