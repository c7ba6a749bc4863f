"""What comes before and after the continuation of scalar fermionic functions."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._records.errors import InputError
from .._records.matsubara import Matsubara, up_to
from .._records.result import Result
from .._records.settings import Settings
from .bosons import Bosons, symmetrised, to_bosonic, to_fermionic
from .matrices.assemble import assemble
from .matrices.group import FEWEST_FREQUENCIES
from .matrices.split import Matrices, split


@dataclass(frozen=True, eq=False)
class Maps:
    """The way back from the scalar results of a chunk to what was asked for."""

    bosons: Bosons | None
    matrices: Matrices | None
    n_ignored: int  # input frequencies above the settings' max_frequency


def check_maps(data: Matsubara, settings: Settings) -> None:
    if settings.statistics == "boson" and data.moments is not None:
        raise InputError("Moments cannot be imposed with statistics 'boson'; leave them out.")
    if settings.max_frequency is not None and settings.max_frequency < data.wn[0]:
        raise InputError(
            f"max_frequency is {settings.max_frequency:g}, below the lowest frequency, "
            f"{data.wn[0]:g}. It is a frequency in the energy unit of the data, not an index."
        )
    count = int(np.sum(data.wn <= (settings.max_frequency or np.inf)))
    if settings.matrix and count < FEWEST_FREQUENCIES:
        raise InputError(
            f"A whole matrix takes {FEWEST_FREQUENCIES} positive frequencies or more, not {count}. "
            "Give more, or continue the diagonal without the matrix option."
        )


def map_in(data: Matsubara, settings: Settings) -> tuple[Matsubara, str, Maps]:
    """Scalar fermionic spectra, perhaps more than came in, their kind, and the way back."""
    kind, bosons, matrices, count = settings.kind, None, None, len(data.wn)
    if settings.max_frequency is not None:
        data = up_to(data, settings.max_frequency)
    with np.errstate(all="ignore"):
        if settings.statistics == "boson":
            (data, bosons), kind = to_fermionic(data, kind), "green"
        if settings.matrix:
            data, matrices = split(data, kind, may_cut=settings.max_frequency is None)
    return data, kind, Maps(bosons, matrices, count - len(data.wn))


def map_out(evaluate: Callable[[Settings], Result], maps: Maps, settings: Settings) -> Result:
    """What was asked for. `evaluate` gives the scalar results on the grid of any settings."""

    def fermionic(grid: Settings) -> Result:
        result = evaluate(grid)
        if result.n_ignored is not None:
            result = replace(result, n_ignored=result.n_ignored + maps.n_ignored)
        with np.errstate(all="ignore"):
            return result if maps.matrices is None else assemble(result, maps.matrices, grid)

    result = fermionic(settings)
    if maps.bosons is None:
        return result
    if maps.bosons.odd.any():
        image = -settings.omega[::-1]
        is_own = np.abs(image - settings.omega).max() < 1e-12 * settings.eta
        mirrored = result if is_own else fermionic(replace(settings, omega=image))
        result = symmetrised(result, mirrored, maps.bosons.odd)
    with np.errstate(all="ignore"):
        return to_bosonic(result, maps.bosons, settings)
