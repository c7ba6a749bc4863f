"""What comes before and after the continuation of scalar fermionic functions."""

from dataclasses import dataclass

import numpy as np

from .._records.errors import InputError
from .._records.matsubara import Matsubara
from .._records.result import Result
from .._records.settings import Settings
from .bosons import Bosons, to_bosonic, to_fermionic
from .matrices.assemble import assemble
from .matrices.split import Matrices, split


@dataclass(frozen=True, eq=False)
class Maps:
    """The way back from the scalar results of a chunk to what was asked for."""

    bosons: Bosons | None
    matrices: Matrices | None


def check_maps(data: Matsubara, settings: Settings) -> None:
    if settings.statistics == "boson" and data.moments is not None:
        raise InputError("Moments cannot be imposed with statistics 'boson'; leave them out.")


def map_in(data: Matsubara, settings: Settings) -> tuple[Matsubara, str, Maps]:
    """Scalar fermionic spectra, perhaps more than came in, their kind, and the way back."""
    kind, bosons, matrices = settings.kind, None, None
    with np.errstate(all="ignore"):
        if settings.statistics == "boson":
            (data, bosons), kind = to_fermionic(data, kind), "green"
        if settings.matrix:
            data, matrices = split(data, kind)
    return data, kind, Maps(bosons, matrices)


def map_out(result: Result, maps: Maps, settings: Settings) -> Result:
    with np.errstate(all="ignore"):
        if maps.matrices is not None:
            result = assemble(result, maps.matrices, settings)
        return result if maps.bosons is None else to_bosonic(result, maps.bosons, settings)
