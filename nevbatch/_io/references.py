"""The arrays that options name: FILE, FILE:DATASET, a DATASET of the input, or a number."""

from pathlib import Path

import numpy as np

from .._records.errors import InputError
from .containers.files import container, open_array
from .containers.stored_array import StoredArray, in_memory
from .options import is_number, split_reference
from .tables.rows import read_numbers


def open_reference(reference: str, input_path: Path, *, exact: bool = False) -> StoredArray:
    """`exact` keeps the numbers of a text file as fractions."""
    if is_number(reference):
        if not np.isfinite(float(reference)):
            raise InputError(f"{reference} is not a finite number.")
        return in_memory(f"The number {reference}", np.array(float(reference)))
    file, dataset = split_reference(reference)
    path = file or input_path
    kind = container(path)
    if file is None and kind in ("text", "npy"):
        raise InputError(f"There is no file {reference}.")
    if kind != "text":
        try:
            return open_array(path, dataset)
        except InputError as error:
            if file is None:
                raise InputError(f"There is no file {reference}, and {error}") from None
            raise
    if dataset is not None:
        raise InputError(f"{path} is text, with no dataset {dataset} in it.")
    values = read_numbers(path)
    if 1 in values.shape:
        values = values.ravel()
    return in_memory(str(path), values if exact else values.astype(float))
