"""Results of random numbers, for the tests of pictures and tables."""

from dataclasses import replace

import numpy as np

from nevbatch import Result, Status
from nevbatch._records.axis import Axis
from nevbatch._records.layout import layout

WEIGHTS = np.array([1.0, 6.0, 3.0, 2.0, 4.0])
AXES = (
    Axis("spin", np.array(["up", "down"])),
    Axis("k", np.arange(5).astype(str), weights=WEIGHTS),
    Axis("orbital", np.array(["s", "px", "py"])),
)
OMEGA = np.sinh(np.linspace(-2, 1.5, 17))


def made_up(shape=(2, 5, 3), failed=(), omega=OMEGA, complete=False, **settings):
    """The default shape comes with `AXES`. `failed` lists indices of spectra with no result.

    A `complete` result has the optional arrays that its settings call for.
    """
    random = np.random.default_rng(5)
    fields = layout(shape, omega.size, settings if complete else None)
    arrays = {n: np.array(random.uniform(1, 2, size), kind) for n, (size, kind) in fields.items()}
    rho = arrays["rho"]
    arrays |= {"lower": rho / 2, "upper": 3 * rho, "green": arrays["green"] - 1j * np.pi * rho}
    if "uncertainty" in arrays:
        arrays["uncertainty"] = rho / 10
    arrays["status"][...], arrays["smoothing"][...] = Status.OK, "none"
    for index in failed:
        for array in arrays.values():
            array[index] = {"f": np.nan, "c": np.nan * 1j, "U": "", "i": 0}[array.dtype.kind]
        arrays["status"][index] = Status.NOT_FINITE
    settings = {"eta": 0.01, "kind": "green"} | settings
    return Result(omega, **arrays, settings=settings, axes=AXES if shape == (2, 5, 3) else ())


def with_k(result, **changes):
    return replace(result, axes=(AXES[0], replace(AXES[1], **changes), AXES[2]))


def saved(result, path):
    result.save(path)
    return path
