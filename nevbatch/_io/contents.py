"""What a file holds, whether or not it can be continued. No values are shown."""

from pathlib import Path

from .containers.files import arrays_in, container, open_array
from .containers.hdf5 import open_hdf5
from .containers.stored_array import StoredArray
from .formats import triqs
from .tables.rows import read_rows


def list_contents(path: Path) -> list[str]:
    """One line for each array, or for each function of a TRIQS archive."""
    kind = container(path)
    if kind == "text":
        rows = read_rows(path)
        titles = f": {', '.join(rows.header[:9])}" if rows.header else ""
        return ["a table of {:,} rows and {:,} columns".format(*rows.values.shape) + titles]
    if kind == "npy":
        return [_line("one array", open_array(path, None))]
    if kind == "hdf5":
        with open_hdf5(path) as file:
            if functions := triqs.describe_functions(file):
                return functions
    arrays = sorted(arrays_in(path).items(), key=lambda item: -len(item[1].shape))
    return [_line(name, array) for name, array in arrays]


def _line(name: str, array: StoredArray) -> str:
    return f"{name}: {'complex' if array.is_complex else 'real'} {array.shape or 'number'}"
