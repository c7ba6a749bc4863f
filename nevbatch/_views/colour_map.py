"""The picture of A(k, omega), summed over the other axes."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import FuncNorm, ListedColormap, LogNorm, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._records.arrays import Array
from .._records.status import Status
from . import canvas
from .spectra import Spectra
from .sums import describe_sum, lost_channels, other_axes, traces

MOST_CELLS = 1200  # in either direction: about the pixels that there are

_VEIL = (0.3, 0.85, 0.85, 0.55)
_UNCERTAIN = 0.5  # twice the uncertainty, over rho
_VISIBLE = 0.01  # of the top of the colour scale; on a logarithmic one, its bottom


def draw_map(spectra: Spectra, axis: int, log: bool, uncertain: bool) -> Figure:
    figure = canvas.new_figure(spectra, describe_sum(spectra, axis))
    panel = figure.add_subplot()
    x = canvas.lay_along(panel, spectra.axes[axis])
    x_edges, y_edges, image = _binned(spectra, axis, _edges(x), "rho")
    top, signed = canvas.peak(np.abs(image)), spectra.is_signed and spectra.omega[0] < 0 and not log
    shown = np.maximum(np.abs(image), canvas.LOG_RANGE * top) if log else image  # only NaN is grey
    colours = colormaps["RdBu_r" if signed else "magma"].with_extremes(bad="0.7")
    norm = _scale(top, log, signed)
    mesh = panel.pcolormesh(x_edges, y_edges, shown.T, cmap=colours, norm=norm, rasterized=True)
    name = r"$A(k, \omega)$" if spectra.axes[axis].name == "k" else r"$\rho(\omega)$"
    figure.colorbar(mesh, ax=panel, label=canvas.rho_label(spectra, name, log))
    panel.set_ylabel(canvas.omega_label(spectra))
    _mark(panel, spectra, axis, x)
    handles = canvas.labelled(figure)
    if uncertain:
        spread = 2 * _binned(spectra, axis, _edges(x), "uncertainty")[2]
        least = top * (canvas.LOG_RANGE if log else _VISIBLE)
        hidden = spread > np.maximum(_UNCERTAIN * np.abs(image), least)
        handles.append(_veil(panel, x_edges, y_edges, hidden))
    panel.set(xlim=x_edges[[0, -1]], ylim=spectra.omega[[0, -1]])
    return canvas.finished(figure, spectra, handles)


def _scale(top: float, log: bool, signed: bool) -> Normalize:
    """Unless it is logarithmic it is a square root, so that satellites show beside peaks."""
    if log:
        return LogNorm(canvas.LOG_RANGE * top, top)
    if signed:
        return FuncNorm((lambda x: np.sign(x) * np.abs(x) ** 0.5, lambda x: x * abs(x)), -top, top)
    return PowerNorm(0.5, 0, top)


def _veil(panel: Axes, x_edges: Array, y_edges: Array, hidden: Array) -> Artist:
    """Tint the cells that are `hidden`, and return the entry for the legend."""
    cells = np.ma.masked_where(~hidden, np.ones(hidden.shape))
    panel.pcolormesh(x_edges, y_edges, cells.T, cmap=ListedColormap([_VEIL]), rasterized=True)
    return Patch(color=_VEIL, label=f"twice the uncertainty is over {_UNCERTAIN:.0%} of the value")


def _edges(centres: Array) -> Array:
    if centres.size == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([2 * centres[:1] - middles[0], middles, 2 * centres[-1:] - middles[-1]])


def _binned(spectra: Spectra, axis: int, x_edges: Array, field: str) -> tuple[Array, Array, Array]:
    """Cell edges and the mean in each cell, which keeps the weight of a peak narrower than it.

    The mean is over the sums that are whole; a cell with none is NaN.
    """
    y_edges = _edges(spectra.omega)
    x_step, y_step = (math.ceil((len(e) - 1) / MOST_CELLS) for e in (x_edges, y_edges))
    x_starts, y_starts = (
        np.arange(0, len(e) - 1, step) for e, step in ((x_edges, x_step), (y_edges, y_step))
    )
    image, counts = np.zeros((x_starts.size, y_starts.size)), np.zeros(x_starts.size)
    for start, sums in traces(spectra, axis, field):
        whole = np.flatnonzero(np.isfinite(sums).all(axis=1))
        cells = (start + whole) // x_step
        np.add.at(image, cells, np.add.reduceat(sums[whole] * np.diff(y_edges), y_starts, axis=1))
        np.add.at(counts, cells, 1)
    x_edges, y_edges = x_edges[[*x_starts, -1]], y_edges[[*y_starts, -1]]
    return x_edges, y_edges, image / np.diff(y_edges) / np.where(counts, counts, np.nan)[:, None]


def _mark(panel: Axes, spectra: Spectra, axis: int, x: Array) -> None:
    """Markers on the top edge, since one grey column among thousands is too thin to see."""
    others, lost = other_axes(spectra, axis), lost_channels(spectra, axis)
    failed = (spectra.failed & ~(lost & ~lost.all())).any(axis=others)
    flagged = ((spectra.status != Status.OK) & ~spectra.failed).any(axis=others)
    marks = ((flagged, ".", canvas.FLAGGED, "flagged"), (failed, "v", canvas.FAILED, "no result"))
    edge = panel.get_xaxis_transform()
    for which, marker, colour, label in marks:
        if which.any():
            at = (x[which], np.ones(which.sum()), marker)
            panel.plot(*at, color=colour, label=label, transform=edge, clip_on=False, zorder=3)
