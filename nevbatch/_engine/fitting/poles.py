"""The poles of the fits, and those above the real axis, which a causal function does not have."""

import numpy as np

from ..._records.arrays import Array
from ..library import call


def poles(w: Array, support: Array, a: Array, b: Array) -> tuple[Array, Array]:
    """x_j and c_j, each (B, E, N - 1), of r(i w) = a_0 / b_0 + sum_j c_j / (w - x_j).

    The fits are a, b (B, E, N) on `support` (B, N); a pole lies at z = i x_j. Past a fit's order,
    and for a fit that failed, both are zero.
    """
    size, count, terms = a.shape
    places, residues = np.zeros((2, size, count, terms - 1), complex)
    inputs = (
        np.asarray(w[support[:, :terms]], float),
        np.asarray(a, complex),
        np.asarray(b, complex),
    )
    call("poles", size, count, terms, *inputs, places, residues, np.empty(10 * (terms + 8)))
    return places, residues


def acausal_part(w: Array, support: Array, a: Array, b: Array, wn: Array, eta: float) -> Array:
    """(B, E, K) by how much each fit at i wn differs from the transform of its own spectrum.

    The fits are a, b (B, E, N) on `support` (B, N). A term c / (z - p) with Im p > eta has the
    same spectrum as -conj(c) / (z - conj p), so it is there in the data but not in rho.
    """
    places, residues = poles(w, support, a, b)
    above = np.nonzero(places.real > eta)
    x, c = places[above][:, None], residues[above][:, None]
    parts = np.zeros((*a.shape[:2], len(wn)), complex)
    np.add.at(parts, above[:2], np.nan_to_num(c / (wn - x) - c.conj() / (wn + x.conj())))
    return parts
