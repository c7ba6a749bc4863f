"""The Hamburger moment problem, as a Jacobi continued fraction.

The Nevanlinna functions with the moments h_0 .. h_(2n-2) are f = f_0, where

    f_l(z) = -beta_l / (z - a_l + f_(l+1)(z)),      l = 0 .. n-1,

and f_n is any Nevanlinna function that grows more slowly than z. a_l and beta_l are the
recurrence coefficients of the orthogonal polynomials p_l. Multiplied out, this is the paper's
f = -(gamma + f_n delta) / (p + f_n q), with p = p_n and q = p_(n-1).
"""

from dataclasses import dataclass

import numpy as np
from flint import arb

from ..._records.arrays import Array
from .balls import DOUBLE_DOUBLE, Undecided, real_ball

_ROUNDING = 2.0**-48  # moments are taken to be good to a few float64 roundings


@dataclass(frozen=True)
class Jacobi:
    """The levels (a_l, beta_l). If `unique`, the Hankel matrix is singular and f_n = 0."""

    levels: list[tuple[arb, arb]]
    unique: bool = False


def jacobi(moments: Array) -> Jacobi | None:
    """The continued fraction of (2n-1,) moments; None if no positive spectrum has them.

    The pivots of the Hankel matrix are the norms <p_l, p_l>. One that vanishes within the
    rounding of the moments ends the fraction, and the later moments must then follow from it.
    The free moment h_(2n-1) only shifts f_n by a real constant, so a_(n-1) is set to a_(n-2).
    """
    h = [real_ball(x) for x in moments]
    sizes = np.abs(moments.astype(float))
    # An odd moment is a sum that cancels: its rounding goes with its even neighbours.
    sizes[1::2] = np.sqrt(sizes[:-1:2]) * np.sqrt(sizes[2::2])
    levels: list[tuple[arb, arb]] = []
    previous, p, previous_norm, a = [arb(0)], [arb(1)], arb(1), arb(0)
    for level in range(len(h) // 2 + 1):
        square = np.convolve(np.array(p, object), np.array(p, object)).tolist()
        norm = _mean(square, h)
        bulk = np.abs([float(c) for c in p])
        slack = _ROUNDING * np.convolve(bulk, bulk) @ sizes[: len(square)]
        if not float(norm.rad()) <= DOUBLE_DOUBLE * max(abs(float(norm)), slack):
            raise Undecided
        if norm <= slack:
            proper = level > 0 and norm >= -slack and _annihilates(p, h, sizes)
            return Jacobi(levels, unique=True) if proper else None
        if len(square) < len(h):
            a = _mean(square, h[1:]) / norm
        beta = norm / previous_norm
        levels.append((a, beta))
        padded = [*previous, arb(0), arb(0)]
        terms = zip([arb(0), *p], [*p, arb(0)], padded, strict=False)
        previous, p, previous_norm = p, [x - a * y - beta * z for x, y, z in terms], norm
    return Jacobi(levels)


def _mean(polynomial: list[arb], h: list[arb]) -> arb:
    return sum((c * x for c, x in zip(polynomial, h, strict=False)), arb(0))


def _annihilates(p: list[arb], h: list[arb], sizes: Array) -> bool:
    """Whether the spectrum on the zeros of p has all the moments h: <w^k p> = 0 for each k."""
    bulk = np.abs([float(c) for c in p])
    return all(
        abs(float(_mean(p, h[k:]))) <= _ROUNDING**0.5 * (bulk @ sizes[k : k + len(p)])
        for k in range(len(h) - len(p) + 1)
    )
