"""The fits of one coupled matrix, whose consensus is its continuation."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._records.arrays import Array
from .nodes import Nodes, adjoint
from .pick import Pick
from .real_poles import fit_real_poles
from .realisation import Realisation, realise, samples

_BEYOND = 4.0  # scales, from which on G(-i w) is taken for the adjoint of G(i w)
_CUT = 2.5  # scales: where the conformal variable has its branch points
_AS_GOOD = 1.3  # factor on the reduced chi-squared, within which real poles are preferred


@dataclass(frozen=True)
class Form:
    """One way to write a matrix as a rational function of u, which is zero at infinite z.

    Attributes:
        shared: all elements have the same few poles; else there are many, each of rank one.
        conformal: u = a / (w + sqrt(w^2 + a^2)) with w = -i z; else u = a / (w + a).
        mirrored: high negative frequencies are fitted too, which makes the moments Hermitian.
        inverse: the rational function is u (G - static)^-1, as for a level in a bath.
        transposed: the residues' left factors come first, and the right ones are fitted to them.
    """

    shared: bool = False
    conformal: bool = False
    mirrored: bool = False
    inverse: bool = False
    transposed: bool = False

    def variable(self, w: Array, scale: float) -> Array:
        if self.conformal:
            return _CUT * scale / (w + np.sqrt(w * w + (_CUT * scale) ** 2))
        return scale / (w + scale)


FORMS = (
    Form(),
    Form(shared=True),
    Form(conformal=True),
    Form(inverse=True, transposed=True),
    Form(mirrored=True, transposed=True),
    Form(conformal=True, mirrored=True, transposed=True),
    Form(shared=True, inverse=True, mirrored=True),
    Form(shared=True, conformal=True, mirrored=True),
)


@dataclass(frozen=True, eq=False)
class Rational:
    form: Form
    scale: float
    fit: Realisation
    static: Array  # (n, n) added to an inverse

    def __call__(self, z: Array) -> Array:
        """(Z, n, n)"""
        u = self.form.variable(-1j * z, self.scale)
        values = self.fit(u)
        if self.form.transposed:
            values = values.swapaxes(1, 2)
        if self.form.inverse:
            return self.static + u[:, None, None] * np.linalg.inv(values)
        return values


Member = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Members:
    fits: list[Member]
    decided: bool  # the first is the answer, and the others only tell its error
    static: Array  # (n, n)


def fit_members(nodes: Nodes, pick: Pick) -> Members:
    """The rational fits, led by a sum of real poles if that explains the data as well."""
    n = nodes.g.shape[1]
    first = _fit(nodes, FORMS[0], np.zeros((n, n)))
    static = (first.fit.constant + adjoint(first.fit.constant)) / 2
    if pick.rank <= 1.3 * len(first.fit.poles) + 2:
        poles = fit_real_poles(nodes, pick.leading())
        freedom = max(1 - poles.vectors.size / nodes.g.size, 0.1)
        if nodes.chi2(poles(1j * nodes.w)) < _AS_GOOD * freedom:
            return Members([poles, first], True, poles.static)
    fits: list[Member] = [first]
    for form in FORMS[1:]:
        try:
            fits.append(_fit(nodes, form, static))
        except np.linalg.LinAlgError:  # a singular matrix has no inverse
            continue
    return Members(fits, False, static)


def _fit(nodes: Nodes, form: Form, static: Array) -> Rational:
    if form.inverse:
        g = np.linalg.inv(nodes.g - static)
        sigma = nodes.sigma * np.linalg.norm(g, axis=(1, 2)) ** 2 / g.shape[1]
        nodes = replace(nodes, g=g, sigma=sigma, vanishes=False)
    w, g, sigma = nodes.w, nodes.g, nodes.sigma
    u = form.variable(w, nodes.scale)
    if form.mirrored:
        far = w > _BEYOND * nodes.scale
        u = np.append(u, -u[far] if form.conformal else form.variable(-w[far], nodes.scale))
        g, sigma = np.concatenate([g, adjoint(g[far])]), np.append(sigma, sigma[far])
    if form.inverse:
        g, sigma = g * u[:, None, None], sigma * np.abs(u)
    if form.transposed:
        g = g.swapaxes(1, 2)
    fit = realise(samples(u, g, sigma, nodes.vanishes), form.shared)
    return Rational(form, nodes.scale, fit, static)
