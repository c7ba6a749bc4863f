"""The points of the upper half-plane at which a continuation is evaluated."""

from dataclasses import dataclass

import numpy as np

from .._records.arrays import Array
from .._records.mesh import trapezoid_weights

_WING = 40  # points on each side of the window
_REACH = 300.0  # of the wings, in window widths
_ARC = 24


@dataclass(frozen=True, eq=False)
class Points:
    """`z` holds, in this order, the parts that the slices name."""

    z: Array
    line: slice  # omega + i eta, with thinning wings on both sides that catch the tails
    grid: slice  # the user's part of that line
    nodes: slice  # i wn
    shifted: slice  # i (wn + eta)
    arc: slice  # a half circle over the window, from its left end to its right
    line_weights: Array  # quadrature along the line
    arc_weights: Array  # complex: quadrature along the arc

    def off_nodes(self) -> Array:
        """`z`, with the nodes moved by a rounding error: a barycentric form is 0/0 on them."""
        z = self.z.copy()
        z[self.nodes] += 1e-30 * z[self.nodes].imag
        z[self.shifted] += 1e-30 * z[self.shifted].imag
        return z

    def back_transform(self, part: slice) -> Array:
        """(K, L) the matrix that takes rho on a `part` of the line to f at the shifted nodes."""
        return self.line_weights[part] / (self.z[part].real - self.z[self.nodes, None])


def lay_out(omega: Array, eta: float, wn: Array) -> Points:
    """The points for the grid `omega` (N,) and the nodes `wn` (K,)."""
    span = omega[-1] - omega[0]
    left, right = _wing(omega[1] - omega[0], span), _wing(omega[-1] - omega[-2], span)
    line = np.concatenate([omega[0] - left[::-1], omega, omega[-1] + right])
    x, weights = np.polynomial.legendre.leggauss(_ARC)
    spoke = span / 2 * np.exp(0.5j * np.pi * (1 - x))
    arc = (omega[0] + omega[-1]) / 2 + 1j * eta + spoke
    ends = np.cumsum([len(line), len(wn), len(wn), _ARC]).tolist()
    return Points(
        z=np.concatenate([line + 1j * eta, 1j * wn, 1j * (wn + eta), arc]),
        line=slice(0, ends[0]),
        grid=slice(_WING, _WING + len(omega)),
        nodes=slice(ends[0], ends[1]),
        shifted=slice(ends[1], ends[2]),
        arc=slice(ends[2], ends[3]),
        line_weights=_line_weights(line),
        arc_weights=-0.5j * np.pi * weights * spoke,
    )


def _wing(spacing: float, span: float) -> Array:
    """Distances from the window's end, in steps that start at `spacing` and grow ever faster."""
    growth = np.linspace(0, 1, _WING) ** 2
    first = max(spacing, span / 2000)
    return np.cumsum(first * (_REACH * span / first) ** growth)


def _line_weights(line: Array) -> Array:
    """Trapezoidal weights; in the wings, the rule is applied to the index, as a smooth map."""
    weights = trapezoid_weights(line)
    curvature = np.zeros_like(weights)
    curvature[2:-2] = np.diff(weights[1:-1], 2)
    curvature[_WING - 2 : 2 - _WING] = 0
    return weights - curvature / 6
