"""Pictures against frequency: single spectra with their bands, and the density of states."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._records.errors import InputError
from .._records.status import Status
from . import canvas
from .spectra import Spectra
from .sums import density_of_states

MOST_PANELS = 36


def draw_spectra(spectra: Spectra, log: bool) -> Figure:
    """One panel for each spectrum. The scale follows rho, since its band can be far taller."""
    if spectra.size > MOST_PANELS:
        longest = spectra.axes[int(np.argmax(spectra.shape))]
        raise InputError(
            f"{spectra.size:,} spectra are chosen and the view spectrum shows {MOST_PANELS} at "
            f"most. Select fewer, as in {longest.name}={longest.labels[0]}, or use the view map."
        )
    columns = spectra.size if spectra.size < 3 else math.ceil(math.sqrt(spectra.size))
    rows = math.ceil(spectra.size / columns)
    size = (max(7.0, 3.2 * columns), max(4.8, 2.3 * rows + 0.5))
    figure = canvas.new_figure(spectra, "", *size)
    rho, lower, upper = (spectra.read(field) for field in ("rho", "lower", "upper"))
    explained = False
    for number, index in enumerate(np.ndindex(spectra.shape)):
        panel = figure.add_subplot(rows, columns, number + 1)
        status = Status(int(spectra.status[index]))
        if status.has_result:
            top = np.minimum(upper[index], 1e3 * canvas.peak(rho[index]))
            panel.plot(spectra.omega, rho[index], color=canvas.FINE, lw=1.3, label="spectrum")
            style = {"color": canvas.FINE, "alpha": 0.18, "lw": 0, "label": "allowed by the data"}
            panel.fill_between(spectra.omega, lower[index], top, **style)  # type: ignore[arg-type]
        else:
            _say_no_result(panel)
        canvas.scale_curves(panel, spectra.omega, rho[index], log, headroom=1.35)
        if status.has_result and not explained:
            panel.legend(loc="upper right", fontsize="small")
            explained = True
        title = [spectra.place(index), "" if status == Status.OK else status.name]
        colour = {} if status == Status.OK else {"color": canvas.FAILED}
        panel.set_title(canvas.plain(": ".join(filter(None, title))), {"fontsize": 9, **colour})
        if number + columns >= spectra.size:
            panel.set_xlabel(canvas.omega_label(spectra))
        if number % columns == 0:
            panel.set_ylabel(canvas.rho_label(spectra, r"$\rho(\omega)$"))
    return figure


def draw_density(spectra: Spectra, axis: int | None, log: bool) -> Figure:
    density = density_of_states(spectra, axis)
    figure = canvas.new_figure(spectra, density.description)
    panel = figure.add_subplot()
    panel.plot(spectra.omega, density.total, color="black", lw=1.5, label="total")
    for name, values in density.channels.items():
        panel.plot(spectra.omega, values, lw=1.0, label=canvas.plain(name))
    if density.channels:
        panel.legend(fontsize="small")
    if spectra.failed.all():
        _say_no_result(panel)
    canvas.scale_curves(panel, spectra.omega, density.total, log, headroom=1.1)
    panel.set_xlabel(canvas.omega_label(spectra))
    panel.set_ylabel(canvas.rho_label(spectra, "density of states"))
    return figure


def _say_no_result(panel: Axes) -> None:
    panel.set_facecolor("0.85")
    panel.tick_params(axis="y", which="both", left=False, labelleft=False)
    panel.text(0.5, 0.5, "no result", color=canvas.FAILED, ha="center", transform=panel.transAxes)
