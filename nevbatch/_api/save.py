"""`Result.save`, apart from the record so that `import nevbatch` needs no HDF5."""

import os
from pathlib import Path

from .._batch.storage import check_output, replacing
from .._io.result_file import Header, open_result, write_result
from .._records.errors import InputError
from .._records.result import Result


def save(result: Result, path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is of type {type(path).__name__}; pass the name of a file.")
    target = Path(path)
    check_output(target, overwrite=True)
    if target.exists() and target.stat().st_size and not _holds_result(target):
        raise InputError(
            f"{target} exists and is not a nevbatch result, so it is not replaced. Choose "
            "another name."
        )
    header = Header(result.omega, result.settings, result.axes)
    with replacing(target, target.parent) as stream:
        write_result(stream, header, result.shape, [result])


def _holds_result(path: Path) -> bool:
    try:
        with open_result(path):
            return True
    except InputError:
        return False
