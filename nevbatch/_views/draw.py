"""Which picture to draw."""

from dataclasses import replace

from matplotlib.figure import Figure

from .._records.errors import InputError
from .colour_map import draw_map
from .curves import draw_density, draw_spectra
from .diagnostics import draw_diagnostics
from .matrix_panels import draw_matrix, is_drawable_matrix
from .spectra import Spectra
from .sums import check_along, k_axis, map_axis, require_map_axis

_OPTIONS = {  # what each view heeds
    "spectrum": ("window", "log", "band", "over_omega"),
    "map": ("window", "log", "uncertain", "over_omega"),
    "dos": ("window", "log", "over_omega"),
    "matrix": ("window", "band"),
    "diagnostics": (),
}
_FEW = 12


def draw(
    spectra: Spectra,
    view: str,
    along: str | None,
    *,
    log: bool,
    band: bool,
    uncertain: bool,
    over_omega: bool,
) -> Figure:
    """`nevbatch.plot` explains the options."""
    if not isinstance(view, str) or view not in ("auto", *_OPTIONS):
        raise InputError(f"view is {view!r}; choose one of auto, {', '.join(_OPTIONS)}.")
    options = {"log": log, "band": band, "uncertain": uncertain, "over_omega": over_omega}
    given = [name for name, on in (options | {"window": spectra.grid != slice(None)}).items() if on]
    if view == "auto":
        view = _natural_view(spectra, given) if along is None else "map"
    check_along(view, along)
    _check_options(spectra, view, given)
    spectra = replace(spectra, over_omega=bool(over_omega))
    if view == "spectrum":
        return draw_spectra(spectra, log, band)
    if view == "matrix":
        return draw_matrix(spectra, band)
    if view == "map":
        return draw_map(spectra, require_map_axis(spectra, along), log, uncertain)
    if view == "dos":
        return draw_density(spectra, k_axis(spectra, along), log)
    return draw_diagnostics(spectra, map_axis(spectra, along))


def _natural_view(spectra: Spectra, given: list[str]) -> str:
    """k-points with weights are a mesh, whose order means nothing; those without are a path."""
    if "uncertain" in given:
        return "map"
    if is_drawable_matrix(spectra) and set(given) <= set(_OPTIONS["matrix"]):
        return "matrix"
    if spectra.size <= _FEW or "band" in given:
        return "spectrum"
    k = k_axis(spectra, None)
    return "dos" if k is not None and spectra.axes[k].weights is not None else "map"


def _check_options(spectra: Spectra, view: str, given: list[str]) -> None:
    for name in (name for name in given if name not in _OPTIONS[view]):
        others = " or ".join(f"view {other!r}" for other in _OPTIONS if name in _OPTIONS[other])
        raise InputError(
            f"With view {view!r}, the {name} option has no meaning. Leave it out, or use {others}."
        )
    if "over_omega" in given and not spectra.has("rho_over_omega"):
        raise InputError("Only bosonic results have rho / omega; leave out the over_omega option.")
    if "uncertain" in given and not spectra.has("uncertainty"):
        raise InputError(
            "This result holds no uncertainty. Continue the data again with smoothing 'auto', "
            "or leave out the uncertain option."
        )
