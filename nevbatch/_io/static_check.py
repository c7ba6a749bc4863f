"""Static parts that a program estimates from occupations, checked against its self-energy."""

from dataclasses import replace

import numpy as np
import scipy  # which loads each of its packages on first use

from .._records.arrays import Array
from .plausibility import sampled_values
from .raw import RawInput

_SAMPLES = 64
_FEWEST = 12
_STANDARD_ERRORS = 4
_HARMLESS = 5e-4  # of the square root of the weight, the energy scale of the rest


def with_checked_static(raw: RawInput, origin: str) -> RawInput:
    """Without its static parts, if the tail of any self-energy contradicts them.

    They come from a density matrix, which lags behind in a run that has not converged.
    """
    for values in sampled_values(raw, _SAMPLES):
        stated, g = float(values["static"][0].real), values["g"][0].astype(complex)
        with np.errstate(all="ignore"):
            limit, tolerance = _real_limit(raw.wn.astype(float), g)
        if abs(limit - stated) > tolerance:
            note = (
                f"The static parts in {origin} were not used: one is {stated:.5g}, where the "
                f"self-energy tends to {limit:.5g}. They are fitted instead."
            )
            raw = raw.mapped(lambda values: {k: v for k, v in values.items() if k != "static"})
            return replace(raw, notes=(*raw.notes, note))
    return replace(raw, notes=(*raw.notes, f"The static parts are from {origin}."))


def _real_limit(wn: Array, g: Array) -> tuple[float, float]:
    """Re g at infinite frequency, and by how much that may miss.

    Re g is a series in 1 / w^2. Of its fits above w_max / 2, w_max / 4, ..., the best one counts.
    """
    order = np.flatnonzero(wn > 0)[np.argsort(wn[wn > 0])]
    w, g = wn[order], g[order]
    if w.size < 2 * _FEWEST or not np.isfinite(g).all():
        return np.nan, np.inf
    squares = np.pad(np.diff(g.real, 4) ** 2 / 70, 2, mode="edge")
    noise = (
        np.sqrt(scipy.ndimage.uniform_filter1d(squares, 15).clip(0))
        + 1e-12 * np.abs(g).max()
        + 1e-100
    )
    fits = []
    for start in w.size >> np.arange(1, int(np.log2(w.size))):
        (rough, _), (limit, error) = (
            _constant_term(w[start] / w[start:], g.real[start:], noise[start:], n) for n in (2, 3)
        )
        weight = abs(np.median((w * g.imag)[start : 2 * start]))
        margin = _STANDARD_ERRORS * error + abs(limit - rough)
        fits.append((margin + _HARMLESS * np.sqrt(weight), limit))
    tolerance, limit = min(fits)
    return limit, tolerance


def _constant_term(x: Array, y: Array, noise: Array, terms: int) -> tuple[float, float]:
    """That of a weighted fit of y by even powers of x, and its standard error."""
    design = x[:, None] ** (2 * np.arange(terms)) / noise[:, None]
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ (y / noise)
    misfit = np.sqrt(np.mean((design @ coefficients - y / noise) ** 2))
    return float(coefficients[0]), float(np.linalg.norm(inverse[0]) * max(misfit, 1))
