"""Which picture to draw."""

from matplotlib.figure import Figure

from .._records.errors import InputError
from .colour_map import draw_map
from .curves import draw_density, draw_spectra
from .diagnostics import draw_diagnostics
from .spectra import Spectra
from .sums import check_along, k_axis, map_axis, require_map_axis

_VIEWS = ("auto", "spectrum", "map", "dos", "diagnostics")
_FEW = 12


def draw(spectra: Spectra, view: str, along: str | None, log: bool) -> Figure:
    if not isinstance(view, str) or view not in _VIEWS:
        raise InputError(f"view is {view!r}; choose one of {', '.join(_VIEWS)}.")
    if view == "auto":
        view = _natural_view(spectra) if along is None else "map"
    check_along(view, along)
    if view == "spectrum":
        return draw_spectra(spectra, log)
    if view == "map":
        return draw_map(spectra, require_map_axis(spectra, along), log)
    if view == "dos":
        return draw_density(spectra, k_axis(spectra, along), log)
    if log or spectra.grid != slice(None):
        raise InputError("The view diagnostics shows no spectrum; leave out log and window.")
    return draw_diagnostics(spectra, map_axis(spectra, along))


def _natural_view(spectra: Spectra) -> str:
    """k-points with weights are a mesh, whose order means nothing; those without are a path."""
    if spectra.size <= _FEW:
        return "spectrum"
    k = k_axis(spectra, None)
    return "dos" if k is not None and spectra.axes[k].weights is not None else "map"
