"""What comes before and after the continuation of scalar fermionic functions."""

from dataclasses import dataclass

import numpy as np

from .._records.errors import InputError
from .._records.matsubara import Matsubara
from .._records.result import Result
from .._records.settings import Settings
from .bosons import Bosons, to_bosonic, to_fermionic


@dataclass(frozen=True, eq=False)
class Maps:
    """The way back from the scalar results of a chunk to what was asked for."""

    bosons: Bosons | None = None


def check_maps(data: Matsubara, settings: Settings) -> None:
    if settings.statistics == "boson" and data.moments is not None:
        raise InputError("Moments cannot be imposed with statistics 'boson'; leave them out.")


def map_in(data: Matsubara, settings: Settings) -> tuple[Matsubara, str, Maps]:
    """Fermionic data, their kind, and the way back."""
    if settings.statistics == "fermion":
        return data, settings.kind, Maps()
    with np.errstate(all="ignore"):
        data, bosons = to_fermionic(data, settings.kind)
    return data, "green", Maps(bosons)


def map_out(result: Result, maps: Maps, settings: Settings) -> Result:
    with np.errstate(all="ignore"):
        return result if maps.bosons is None else to_bosonic(result, maps.bosons, settings)
