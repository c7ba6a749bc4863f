"""What one real pole at x contributes to the data, and to G on Matsubara frequencies.

    K(tau, x) = -exp(-tau x) / (1 + exp(-beta x))

for both statistics. Its Fourier transform is 1 / (i w - x) for fermions, and tanh(beta x / 2)
times that for bosons.
"""

import numpy as np
import scipy  # which loads each of its packages on first use

from ..._records.arrays import Array

_PER_E_FOLD = 12


def in_time(tau: Array, poles: Array, beta: float) -> Array:
    """(T, P). Each pole decays from the nearer end, so that no large exponents cancel."""
    distance = np.where(poles > 0, tau[:, None], beta - tau[:, None])
    return -np.exp(-distance * np.abs(poles)) / (1 + np.exp(-beta * np.abs(poles)))


def in_legendre(orders: Array, poles: Array, beta: float) -> Array:
    """(L, P): sqrt(2l + 1) times the integral of P_l(2 tau / beta - 1) K(tau, x) over tau."""
    order, a = orders[:, None], beta * np.abs(poles) / 2
    bessel = np.sqrt(np.pi / (2 * a)) * scipy.special.ive(order + 0.5, a) / (1 + np.exp(-2 * a))
    return -beta * np.sqrt(2 * order + 1) * (-np.sign(poles)) ** order * bessel


def on_matsubara(wn: Array, poles: Array, beta: float, statistics: str) -> Array:
    """(M, P). No pole may lie at zero."""
    residue = np.tanh(beta * poles / 2) if statistics == "boson" else 1.0
    return residue / (1j * wn[:, None] - poles)


def pole_grid(reach: float, beta: float) -> Array:
    """Poles of both signs up to |beta x| = `reach`, dense enough to span K to rounding."""
    steps = (np.arange(np.ceil(np.arcsinh(reach / 2) * _PER_E_FOLD)) + 0.5) / _PER_E_FOLD
    return 2 * np.sinh(np.concatenate([-steps[::-1], steps])) / beta
