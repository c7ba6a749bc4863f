"""The words that pictures and tables share."""

import numpy as np

from .._records.status import Status
from .spectra import Spectra


def with_unit(spectra: Spectra, name: str, power: int) -> str:
    """Such as 'rho (1/eV)', for a quantity whose dimension is this power of energy."""
    unit = spectra.unit
    if not unit or not power:
        return name
    return f"{name} ({ {-2: f'1/{unit}²', -1: f'1/{unit}', 1: unit, 2: f'{unit}²'}[power] })"


def broadening(spectra: Spectra) -> str:
    """The value of eta with its unit; empty for a result that does not record it."""
    eta = spectra.settings.get("eta")
    return "" if eta is None else f"{eta * spectra.energy:.3g} {spectra.unit}".strip()


def caveats(spectra: Spectra) -> list[str]:
    """One sentence on the spectra with no result and one on those flagged, if there are any."""
    flagged = (spectra.status != Status.OK) & ~spectra.failed
    sentences = []
    for which, what in ((spectra.failed, "No result"), (flagged, "Flagged")):
        if which.any():
            names = ", ".join(Status(code).name for code in np.unique(spectra.status[which]))
            first = spectra.place(np.unravel_index(np.argmax(which), which.shape))
            count = f": {which.sum():,} of {which.size:,} spectra" if which.size > 1 else ""
            where = f", first at {first}" if which.size > 1 else ""
            sentences.append(f"{what}{count} ({names}){where}.")
    return sentences
