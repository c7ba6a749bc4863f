"""The picture of one spectral matrix, A = i (G - G^H) / 2 pi. It is Hermitian: half is drawn."""

from itertools import combinations_with_replacement

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._records.arrays import Array
from .._records.errors import InputError
from . import canvas
from .curves import draw_one, say_no_result
from .lettering import plain
from .spectra import Spectra

MOST_ORBITALS = 8

_LEAST_SCALE = 0.02  # of the largest that positivity allows, so that rounding is not magnified


def is_drawable_matrix(spectra: Spectra) -> bool:
    """Whether the selection is a single matrix, with elements off its diagonal and not too many."""
    return spectra.has("matrix") and 1 < spectra.size == spectra.shape[-1] <= MOST_ORBITALS


def draw_matrix(spectra: Spectra, band: bool) -> Figure:
    _check(spectra)
    n, before = spectra.size, (0,) * (len(spectra.shape) - 1)
    title = spectra.place((*before, 0), without=len(before))
    figure = canvas.new_figure(spectra, title, max(7.0, 2.6 * n), max(5.4, 1.9 * n + 0.8))
    matrix, labels = _spectral_matrix(spectra), spectra.axes[-1].labels
    peaks = [canvas.peak(np.abs(matrix[i, i])) for i in range(n)]
    for i, j in combinations_with_replacement(range(n), 2):
        panel, name = figure.add_subplot(n, n, n * i + j + 1), f"{labels[i]}, {labels[j]}"
        if i == j:
            draw_one(panel, spectra, (*before, i), name, log=False, band=band)
            panel.set_xlabel(canvas.omega_label(spectra))
            panel.set_ylabel(canvas.rho_label(spectra, r"$A(\omega)$", log=False))
        else:
            least = _LEAST_SCALE * np.sqrt(peaks[i] * peaks[j])
            _draw_element(panel, spectra.omega, matrix[i, j], least)
            panel.set_title(plain(name), fontsize=9)
    return canvas.finished(figure, spectra, canvas.labelled(figure))


def _check(spectra: Spectra) -> None:
    if not spectra.has("matrix"):
        raise InputError(
            "This result holds no matrices. Use view 'spectrum', or continue the data again as "
            "whole matrices."
        )
    if several := [axis for axis in spectra.axes[:-1] if len(axis.labels) > 1]:
        first = ", ".join(f"{axis.name}={axis.labels[0]}" for axis in several)
        raise InputError(
            f"{spectra.size // spectra.shape[-1]:,} matrices are chosen and view 'matrix' shows "
            f"one. Select it, as in {first}."
        )
    if spectra.size > MOST_ORBITALS:
        raise InputError(
            f"The matrix has {spectra.size} rows and view 'matrix' shows {MOST_ORBITALS} at most. "
            f"Select a block, as in {spectra.axes[-1].name}=0:{MOST_ORBITALS}."
        )


def _spectral_matrix(spectra: Spectra) -> Array:
    """(n, n, N). A boson's function keeps the input's sign, so rho settles that of A."""
    g = spectra.read("matrix").reshape(spectra.size, spectra.size, -1)
    matrix = 0.5j / np.pi * (g - g.conj().swapaxes(0, 1))
    agreement = np.nansum(matrix.diagonal().T.real * spectra.read("rho").reshape(spectra.size, -1))
    return -matrix if agreement < 0 else matrix


def _draw_element(panel: Axes, omega: Array, values: Array, least: float) -> None:
    if np.isfinite(values).any():
        panel.plot(omega, values.real, color="C2", lw=1.3, label="real part")
        panel.plot(omega, values.imag, color="C4", lw=1.3, ls="--", label="imaginary part")
    else:
        say_no_result(panel)
    top = canvas.HEADROOM * canvas.peak(np.append(np.abs(values), least))
    panel.set(xlim=omega[[0, -1]], ylim=(-top, top))
