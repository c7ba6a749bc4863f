"""The compact form in which every fit is kept, and which the kernels evaluate anywhere.

A function is a core r under the levels of a continued fraction (see `remainder.py`). The core is

    r = (a_0 + sum_j a_j / (z - x_j)) / (b_0 + sum_j b_j / (z - x_j)),

which includes a sum of poles, or else, for a spectrum on the cut centre +- half_width,

    r = sum_j a_j u^j / sum_j b_j u^j,    u = 1 / (y + sqrt(y^2 - 1)),
    y = (z - centre) / half_width.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..._records.arrays import SHARED, Array
from ..library import call

# The layouts of the structs of the same names in kernels/functions.h.
TERM = np.dtype([("x", complex), ("a", complex), ("b", complex)])
FORM = np.dtype(
    [(name, np.int64) for name in ("first", "n_terms", "n_levels")]
    + [(name, float) for name in ("centre", "half_width", "share", "spread")]
)


@dataclass(frozen=True, eq=False)
class Functions:
    """Up to E functions for each of B spectra. A form without terms stands for none."""

    forms: Array  # (B, E) FORM
    terms: Array = field(metadata=SHARED)  # (T,) TERM

    @cached_property
    def present(self) -> Array:
        """(B,) whether a spectrum has any."""
        return np.count_nonzero(self.forms["n_terms"], axis=1) > 0

    def values(self, z: Array) -> Array:
        """(B, E, Z) each function at the points z, (Z,) or (B, Z); zero where there is none."""
        size, count = self.forms.shape
        z = np.broadcast_to(np.asarray(z, complex), (size, np.shape(z)[-1]))
        f = np.zeros((size, count, z.shape[1]), complex)
        call("values", size, z.shape[1], count, z, self.forms, self.terms, f)
        return f

    def blended(self, z: Array) -> Array:
        """(B, Z) the functions at the points z, summed with their shares."""
        f = np.zeros((len(self.forms), np.shape(z)[-1]), complex)
        for forms in self.forms.T[..., None]:
            f += forms["share"] * Functions(forms, self.terms).values(z)[:, 0]
        return f

    def weighted(self, share: Array, spread: Array) -> "Functions":
        """With these weights (B, E), and without the functions for which both are zero."""
        forms = self.forms.copy()
        forms["share"], forms["spread"] = share, spread
        forms[~(share + spread > 0)] = 0
        return Functions(forms, self.terms)

    def placed(self, rows: Array, size: int) -> "Functions":
        """As the `rows` of a batch of `size` spectra, of which the others have none."""
        forms = np.zeros((size, self.forms.shape[1]), FORM)
        forms[rows] = self.forms
        return Functions(forms, self.terms)

    def packed(self) -> "Functions":
        """Without unused terms, and with each spectrum's functions first, by falling share."""
        order = np.lexsort((-self.forms["share"], self.forms["n_terms"] == 0))
        forms = np.take_along_axis(self.forms, order, axis=1)
        forms = forms[:, : np.count_nonzero(forms["n_terms"], axis=1).max(initial=0)].copy()
        lengths = (forms["n_terms"] + forms["n_levels"]).ravel()
        starts = np.cumsum(lengths) - lengths
        used = np.repeat(forms["first"].ravel() - starts, lengths) + np.arange(lengths.sum())
        forms["first"] = starts.reshape(forms.shape)
        return Functions(forms, self.terms[used])


def no_functions(size: int) -> Functions:
    return Functions(np.zeros((size, 0), FORM), np.zeros(0, TERM))


def functions_of(
    x: Array | float, a: Array, b: Array, fraction: Array, cuts: Array | None = None
) -> Functions:
    """From the terms x, a, b (B, E, N), the levels (B, L, 2) and any cuts (B, E, 2).

    Trailing terms whose a and b are zero are dropped.
    """
    (size, count, width), n_levels = a.shape, fraction.shape[1]
    terms = np.zeros((size, count, width + n_levels), TERM)
    terms["x"][..., :width], terms["a"][..., :width], terms["b"][..., :width] = x, a, b
    forms = np.zeros((size, count), FORM)
    forms["first"] = (width + n_levels) * np.arange(size * count).reshape(size, count)
    forms["n_terms"] = (((a != 0) | (b != 0)) * np.arange(1, width + 1)).max(axis=2)
    forms["n_levels"] = n_levels * (forms["n_terms"] > 0)
    if cuts is not None:
        forms["centre"], forms["half_width"] = cuts[..., 0], cuts[..., 1]
    flat = terms.ravel()
    levels = (forms["first"] + forms["n_terms"])[..., None] + np.arange(n_levels)
    flat["x"][levels], flat["a"][levels] = fraction[:, None, :, 0], fraction[:, None, :, 1]
    return Functions(forms, flat)


def pole_sums(places: Array, weights: Array, constant: Array, fraction: Array) -> Functions:
    """constant (B, E) + sum_j weights_j / (places_j - z), both (B, E, N), under `fraction`."""
    a = np.concatenate([constant[..., None], -weights], axis=2)
    x = np.concatenate([np.zeros_like(places[..., :1]), places], axis=2)
    return functions_of(x, a, np.broadcast_to(np.arange(a.shape[2]) == 0, a.shape), fraction)


def joined(parts: Sequence[Functions], axis: int) -> Functions:
    """More spectra (axis 0), or more functions for the same spectra (axis 1)."""
    width = max(part.forms.shape[1] for part in parts)
    blocks, start = [], 0
    for part in parts:
        forms = np.zeros((len(part.forms), part.forms.shape[1] if axis else width), FORM)
        forms[:, : part.forms.shape[1]] = part.forms
        forms["first"] += start
        blocks.append(forms)
        start += len(part.terms)
    return Functions(np.concatenate(blocks, axis), np.concatenate([part.terms for part in parts]))
