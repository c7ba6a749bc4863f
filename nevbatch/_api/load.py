"""`nevbatch.load`, apart from the file format so that `import nevbatch` needs no HDF5."""

import os
from pathlib import Path

from .._records.result import Result


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result file, as `nevbatch run` and `nevbatch merge` write it, whole into memory.

    Raises:
        InputError: the file is missing, damaged, of a newer format, or not a finished result.
    """
    from .._io.result_file import open_result, read_result

    with open_result(Path(path)) as file:
        return read_result(file)
