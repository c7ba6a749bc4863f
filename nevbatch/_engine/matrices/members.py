"""The fits of one coupled matrix, whose consensus is its continuation."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..._records.arrays import Array, abs2
from .nodes import Nodes, adjoint
from .pick import Pick
from .real_poles import fit_real_poles
from .realisation import Realisation, realise

_FEW_POLES = 1.15  # real poles for each complex one; a continuum takes about two
_FAR_OFF = 300.0  # times the chi-squared of the plain fit
_HARMLESS = 1e-11  # misfit, over the largest value
_UNIT_WEIGHT = 0.05  # how near to 1 the mean weight of an orbital must be, to count as that


@dataclass(frozen=True)
class Form:
    """One way to write a matrix as a rational function of u, which is zero at infinite z.

    Attributes:
        shared: all elements have the same few poles; else there are many, each of rank one.
        cut: if not zero, u = a / (w + sqrt(w^2 + a^2)) with w = -i z and a this many scales,
            which has a branch cut as a continuum does. Else u = a / (w + a), with one scale.
        mirror: from this many scales on, G(-i w) is fitted too, as the adjoint of G(i w). That
            makes the moments Hermitian.
        inverse: the rational function is (G - static)^-1 - z, as for levels in a bath.
        transposed: the residues' left factors come first, and the right ones are fitted to them.
    """

    shared: bool = False
    cut: float = 0.0
    mirror: float = np.inf
    inverse: bool = False
    transposed: bool = False

    def variable(self, w: Array, scale: float) -> Array:
        if self.cut:
            return self.cut * scale / (w + np.sqrt(w * w + (self.cut * scale) ** 2))
        return scale / (w + scale)


FORMS = (
    Form(),
    Form(shared=True, inverse=True),
    Form(cut=2.5, mirror=10, transposed=True),
    Form(cut=5, mirror=4),
    Form(shared=True, cut=2.5, mirror=4),
    Form(shared=True, inverse=True, cut=5, mirror=4),
    Form(shared=True, inverse=True, mirror=4),
    Form(inverse=True, cut=2.5, transposed=True),
)


@dataclass(frozen=True, eq=False)
class Rational:
    form: Form
    scale: float
    fit: Realisation
    static: Array  # (n, n) of an inverse form
    slope: float  # the multiple of z that was taken from its inverse

    def __call__(self, z: Array) -> Array:
        """(Z, n, n)"""
        values = self.fit(self.form.variable(-1j * z, self.scale))
        if self.form.transposed:
            values = values.swapaxes(1, 2)
        if not self.form.inverse:
            return values
        linear = self.slope * z[:, None, None] * np.eye(len(self.static))
        return self.static + np.linalg.inv(values + linear)


Member = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Members:
    fits: list[Member]
    decided: bool  # the first is the answer, and the others only tell its error
    static: Array  # (n, n)
    smooth: Member | None = None  # a fit that takes its `share` beside the median of the others
    share: float = 0.0

    def blended(self, median: Array, z: Array) -> Array:
        return median if self.smooth is None else median + self.share * (self.smooth(z) - median)


def fit_members(nodes: Nodes, pick: Pick) -> Members:
    """The rational fits, led by a sum of real poles if that explains the data as well."""
    n = nodes.g.shape[1]
    first = _fit(nodes, FORMS[0], np.zeros((n, n)))
    limit = first.fit(np.zeros(1))[0]
    static = (limit + adjoint(limit)) / 2
    few = pick.rank <= _FEW_POLES * len(first.fit.poles) + 1
    if few and (poles := fit_real_poles(nodes, pick.leading())):
        return Members([poles, first], True, poles.static)
    fits: list[Member] = [first]
    lenient = replace(nodes, sigma=np.maximum(nodes.sigma, _HARMLESS * np.abs(nodes.g).max()))
    worst = _FAR_OFF * max(lenient.chi2(first(1j * nodes.w)), 1)
    for form in FORMS[1:]:
        # An inverse may not exist, or be so ill-conditioned that its fit misses the large elements.
        with suppress(np.linalg.LinAlgError):
            fit = _fit(nodes, form, static)
            if not form.inverse or lenient.chi2(fit(1j * nodes.w)) < worst:
                fits.append(fit)
    return Members(fits, False, static)


def _fit(nodes: Nodes, form: Form, static: Array) -> Rational:
    w, g, sigma, n, slope = nodes.w, nodes.g, nodes.sigma, len(static), 0.0
    if form.inverse:
        # Any other linear term, as from an overlap matrix, is a pole at u = 0 that the fit finds.
        slope = float(nodes.vanishes and abs(nodes.weight - 1) < _UNIT_WEIGHT)
        g = np.linalg.inv(g - static)
        sigma = sigma * abs2(g).sum(axis=(1, 2)) / n
        g = g - 1j * slope * w[:, None, None] * np.eye(n)
    u = form.variable(w, nodes.scale)
    if (far := w > form.mirror * nodes.scale).any():
        u = np.append(u, -u[far] if form.cut else form.variable(-w[far], nodes.scale))
        g, sigma = np.concatenate([g, adjoint(g[far])]), np.append(sigma, sigma[far])
    g = np.ascontiguousarray(g.swapaxes(1, 2)) if form.transposed else g
    fit = realise(u, g, sigma, nodes.vanishes and not form.inverse, form.shared)
    return Rational(form, nodes.scale, fit, static, slope)
