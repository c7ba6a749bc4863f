"""Pictures against frequency: single spectra with their errors, and the density of states."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._records.arrays import Array
from .._records.errors import InputError
from .._records.status import Status
from . import canvas
from .lettering import plain
from .spectra import Spectra
from .sums import density_of_states

MOST_PANELS = 36

_ALIKE = 0.02  # of the picture's height: curves this close everywhere would hide each other
_DASH = 4.0  # in line widths


def draw_spectra(spectra: Spectra, log: bool, band: bool) -> Figure:
    """One panel for each spectrum."""
    if spectra.size > MOST_PANELS:
        longest = spectra.axes[int(np.argmax(spectra.shape))]
        raise InputError(
            f"{spectra.size:,} spectra are chosen and view 'spectrum' shows {MOST_PANELS} at "
            f"most. Select fewer, as in {longest.name}={longest.labels[0]}, or use view 'map'."
        )
    columns = spectra.size if spectra.size <= 3 else math.ceil(math.sqrt(spectra.size))
    rows = math.ceil(spectra.size / columns)
    figure = canvas.new_figure(spectra, "", max(7.0, 3.2 * columns), max(4.8, 2.3 * rows + 0.8))
    for number, index in enumerate(np.ndindex(spectra.shape)):
        panel = figure.add_subplot(rows, columns, number + 1)
        draw_one(panel, spectra, index, spectra.place(index), log, band)
        if number + columns >= spectra.size:
            panel.set_xlabel(canvas.omega_label(spectra))
        if number % columns == 0:
            panel.set_ylabel(canvas.rho_label(spectra, r"$\rho(\omega)$", log))
    return canvas.finished(figure, spectra, canvas.labelled(figure))


def draw_one(
    panel: Axes, spectra: Spectra, index: tuple[int, ...], name: str, log: bool, band: bool
) -> None:
    """rho with twice its uncertainty, and the band if it is asked for or there is nothing else.

    The scale follows rho, since the band can be far taller.
    """
    one = spectra.part(tuple(slice(i, i + 1) for i in index))

    def read(field: str) -> Array:
        return one.read(field).ravel() if one.has(field) else np.full(1, np.nan)

    status, rho, spread = Status(int(spectra.status[index])), read("rho"), 2 * read("uncertainty")
    sign = np.where(spectra.is_signed & (spectra.omega < 0), -1, 1)  # that rho should have
    flip = sign if log else 1
    top = canvas.peak(np.abs(rho))
    if status.has_result:
        panel.plot(spectra.omega, flip * rho, color=canvas.FINE, lw=1.3, label="spectrum")
    else:
        say_no_result(panel)
    if estimated := np.isfinite(spread).any():
        inner = np.maximum(sign * rho - spread, np.minimum(sign * rho, 0))
        edges = flip * sign * inner, flip * (rho + sign * spread)
        _shade(panel, spectra.omega, *edges, canvas.FINE, "± twice the uncertainty")
    if status.has_result and (band or not estimated):
        lower, upper = (flip * np.clip(read(n), -1e3 * top, 1e3 * top) for n in ("lower", "upper"))
        _shade(panel, spectra.omega, lower, upper, "0.6", "allowed by the data (rigorous band)")
    reach = np.clip(rho + np.sign(rho) * np.nan_to_num(spread), -1.5 * top, 1.5 * top)
    canvas.scale_curves(panel, spectra.omega, flip * reach, log, spectra.is_signed)

    title = ": ".join(filter(None, (name, "" if status == Status.OK else status.name)))
    error = np.nan if spectra.over_omega else read("expected_error")[0]  # it is that of rho
    lines = (title, "" if np.isnan(error) else f"expected error {error:.2g}")
    colour = {} if status == Status.OK else {"color": canvas.FAILED}
    panel.set_title(plain("\n".join(filter(None, lines))), {"fontsize": 9, **colour})


def _shade(panel: Axes, x: Array, low: Array, high: Array, colour: str, label: str) -> None:
    order = 1 - len(panel.collections) / 10  # each behind the one before
    panel.fill_between(x, low, high, color=colour, alpha=0.3, lw=0, label=label, zorder=order)


def draw_density(spectra: Spectra, axis: int | None, log: bool) -> Figure:
    density = density_of_states(spectra, axis)
    figure = canvas.new_figure(spectra, density.description)
    panel = figure.add_subplot()
    curves = np.array([density.total, *density.channels.values()])
    total, *terms = np.abs(curves) if log else curves
    handles = panel.plot(spectra.omega, total, color="black", lw=2.2 if terms else 1.5)
    handles[0].set_label("total")
    dashes = _interleaved(terms, _ALIKE * canvas.peak(np.abs(total)))
    for name, values, style in zip(density.channels, terms, dashes, strict=True):
        (line,) = panel.plot(spectra.omega, values, lw=1.2, ls=style, label=plain(name))
        handles.append(Line2D([], [], color=line.get_color(), label=line.get_label()))
    if spectra.failed.all():
        say_no_result(panel)
    canvas.scale_curves(panel, spectra.omega, total, log, spectra.is_signed)
    panel.set_xlabel(canvas.omega_label(spectra))
    panel.set_ylabel(canvas.rho_label(spectra, "density of states", log))
    return canvas.finished(figure, spectra, handles if terms else [])


def _interleaved(curves: list[Array], tolerance: float) -> list[tuple[float, tuple[float, ...]]]:
    """A line style for each curve. Those that coincide take turns, dash by dash."""
    first = [
        next(j for j, other in enumerate(curves) if j == i or abs(other - curve).max() < tolerance)
        for i, curve in enumerate(curves)
    ]
    turns = [(first[:i].count(group), first.count(group)) for i, group in enumerate(first)]
    return [(_DASH * i, (_DASH, _DASH * (n - 1)) if n > 1 else ()) for i, n in turns]


def say_no_result(panel: Axes) -> None:
    panel.set_facecolor("0.85")
    panel.tick_params(axis="y", which="both", left=False, labelleft=False)
    panel.text(0.5, 0.5, "no result", color=canvas.FAILED, ha="center", transform=panel.transAxes)
