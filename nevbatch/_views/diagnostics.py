"""The picture of how far to trust each spectrum: its status and figures, along one axis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter

from .._records.arrays import Array
from .._records.axis import numbered
from .._records.status import Status
from . import canvas
from .spectra import Spectra
from .sums import other_axes
from .wording import with_unit

_TITLES = {
    "status": "status",
    "smoothing": "smoother",
    "expected_error": "expected error",
    "residual": "relative misfit",
    "chi2": r"$\chi^2$ per frequency",
    "noise": "noise",
    "n_nodes": "nodes",
    "max_frequency": "highest frequency used",
    "n_outliers": "outliers left out",
    "weight": "weight in the window",
    "missing_weight": "share of weight outside",
    "static": "static part",
}
_LOGARITHMIC = ("expected_error", "residual", "chi2", "noise")
_COUNTS = ("n_nodes", "n_outliers")
_FROM_ZERO = {"n_nodes": 1, "n_outliers": 1, "max_frequency": 0, "missing_weight": 0.01}
"""The least height of each scale that starts at zero."""


def draw_diagnostics(spectra: Spectra, axis: int | None) -> Figure:
    """One panel for each field, and in it one point for each spectrum that has that field."""
    fields = [name for name in _TITLES if name != "static" or spectra.is_self_energy]
    fields = [name for name in fields if spectra.has(name)]
    if "chi2" in fields and np.isnan(spectra.telling_chi2()).all():
        fields.remove("chi2")
    rows = (len(fields) + 1) // 2
    figure = canvas.new_figure(spectra, "one point for each spectrum", 10.0, 1.7 * rows + 0.9)
    fine, failed = spectra.status == Status.OK, spectra.failed
    groups = ((fine, canvas.FINE), (~fine & ~failed, canvas.FLAGGED), (failed, canvas.FAILED))
    for number, field in enumerate(fields):
        panel = figure.add_subplot(rows, 2, number + 1)
        places = canvas.lay_along(
            panel, numbered("spectrum", 1) if axis is None else spectra.axes[axis]
        )
        x = places[0] if axis is None else np.expand_dims(places, other_axes(spectra, axis))
        x, y = np.broadcast_arrays(x, _heights(panel, spectra, field))
        for which, colour in groups if field == "status" else groups[:2]:
            size = 6 if spectra.size <= 100 or colour == canvas.FAILED else 2.5
            (dots,) = panel.plot(x[which], y[which], ".", color=colour, ms=size, rasterized=True)
            dots.set(clip_on=False, in_layout=False)  # whole, even on the edge at zero
        margin = 0.03 * np.ptp(places) or 0.5
        panel.set_xlim(places[0] - margin, places[-1] + margin)
        panel.set_title(with_unit(spectra, _TITLES[field], spectra.power(field)), fontsize=9)
        panel.tick_params(which="both", labelsize=8)
        if number + 2 < len(fields):
            panel.set_xlabel("")
    handles = [
        Line2D([], [], ls="", marker="o", color=colour, label=label)
        for (which, colour), label in zip(groups, ("OK", "flagged", "no result"), strict=True)
        if which.any()
    ]
    return canvas.finished(figure, spectra, handles)


def _heights(panel: Axes, spectra: Spectra, field: str) -> Array:
    """Where each spectrum goes on the y axis, which is set up to suit the field."""
    values = spectra.telling_chi2() if field == "chi2" else spectra.read(field)
    if field in ("status", "smoothing"):
        kinds = np.unique(values if field == "status" else values[~spectra.failed])
        names = [Status(c).name for c in kinds] if field == "status" else kinds.astype(str).tolist()
        panel.set_yticks(range(len(kinds)), names)
        panel.set_ylim(-0.5, max(len(kinds), 1) - 0.5)
        return np.searchsorted(kinds, values)
    if field in _COUNTS:
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    if field in _LOGARITHMIC and (positive := values[np.isfinite(values) & (values > 0)]).size:
        panel.set_ylim(positive.min() / 4, positive.max() * 4)
        panel.set_yscale("log")
        panel.yaxis.set_minor_formatter(NullFormatter())
        return np.maximum(values, positive.min() / 4)  # an exact zero sits on the bottom edge
    if field in _FROM_ZERO:
        panel.set_ylim(0, canvas.HEADROOM * canvas.peak(np.append(values, _FROM_ZERO[field])))
    panel.ticklabel_format(axis="y", useOffset=False)
    return values
