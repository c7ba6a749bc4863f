"""From what a file and the options say of a mesh to beta and the exact points."""

import math

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..frequencies import check_beta
from ..raw import OptionsNeeded
from .meshes import Domain, ImaginaryTime, Legendre

_SAME = 1e-5  # of beta: what rounding in a text file may do to tau
_SNAP = 0.05  # of a step: a mesh that is this close to a uniform one is that one
_UNEVEN = 5  # steps that a sparse mesh may leave open at an end
_FEWEST = 4
_FEWEST_OPEN = 32  # points, from which on a round number one step past the end is no accident
_MOST_ORDERS = 5000


def _stated_beta(name: str, domain: Domain, option: float | None) -> float | None:
    for beta in (option, domain.beta):
        if beta is not None:
            check_beta(beta)
    if option and domain.beta and not math.isclose(option, domain.beta, rel_tol=_SAME):
        raise InputError(
            f"{name} was computed at beta = {domain.beta:g}, not {option:g}. Leave out --beta."
        )
    return domain.beta or option


def legendre_orders(name: str, domain: Legendre, option: float | None) -> tuple[Array, float]:
    orders = np.asarray(domain.orders, dtype=float)
    valid = (orders == np.rint(orders)) & (orders >= 0) & (orders < _MOST_ORDERS)
    if not valid.all() or np.unique(orders).size < max(orders.size, 2):
        raise InputError(
            f"{name}: the orders l of Legendre coefficients must be two or more distinct whole "
            f"numbers, from 0 to {_MOST_ORDERS - 1}. For data on tau points, use --domain tau."
        )
    if (beta := _stated_beta(name, domain, option)) is None:
        raise OptionsNeeded(
            f"{name} holds Legendre coefficients. Give the inverse temperature with --beta.",
            [{"beta": "BETA"}],
        )
    return orders.astype(int), beta


def time_points(
    name: str, domain: ImaginaryTime, option: float | None, statistics: str
) -> tuple[Array, float, tuple[str, ...]]:
    """Tau in (-beta, beta], in the file's order; beta; and notes on what was assumed."""
    given, beta = np.asarray(domain.tau, dtype=float), _stated_beta(name, domain, option)
    order = np.argsort(given)
    tau, notes = given[order], []
    if not np.isfinite(tau).all() or np.unique(tau).size < max(tau.size, _FEWEST):
        raise InputError(
            f"{name}: the tau mesh must have {_FEWEST} or more finite points, each of them once."
        )
    counts = tau[0] in (0, 1) and bool(np.all(np.diff(tau) == 1))
    if beta is None and (counts or tau[0] < 0):
        problem = "counts its points" if counts else "has negative points"
        raise OptionsNeeded(
            f"{name} is in imaginary time, on a mesh that {problem} and so does not show beta. "
            "Give the inverse temperature with --beta.",
            [{"beta": "BETA"}],
        )
    if beta is None:
        beta = _implied_beta(tau)
        notes.append(f"From the tau mesh, beta was taken to be {beta:.12g}; --beta can correct it.")
    elif counts and beta != tau.size:
        tau = np.linspace(0, beta, tau.size)
        notes.append("The tau points were taken to be uniform, from 0 to beta.")
    elif tau[0] == 0 and tau[-1] == 1 and not _covers(tau, beta, statistics):
        tau = tau * beta
        notes.append("The mesh ends at 1, and was read as tau / beta.")
    elif -1 <= tau[0] < -0.9 and tau[-1] <= 1 and not _covers(tau, beta, statistics):
        tau = (tau + 1) * beta / 2
        notes.append("The mesh runs from -1 to 1, and was read as 2 tau / beta - 1.")
    if not _covers(tau, beta, statistics):
        raise InputError(
            f"{name}: the tau mesh runs from {tau[0]:g} to {tau[-1]:g}, which does not match "
            f"beta = {beta:g}. Correct --beta or the mesh, which must span 0 to beta."
        )
    exact = np.empty_like(tau)
    exact[order] = _unrounded(tau, beta)
    return exact, beta, tuple(notes)


def _implied_beta(tau: Array) -> float:
    """The end of the mesh, or its mirror image. A uniform mesh may lack either end."""
    symmetric = np.ptp(tau + tau[::-1]) < 2 * _SAME * tau[-1]
    usual, step = float(tau[-1] + symmetric * tau[0]), float(tau[-1] - tau[0]) / (tau.size - 1)
    if tau.size < _FEWEST_OPEN or np.ptp(np.diff(tau)) > _SNAP * step:
        return usual
    if tau[0] == 0:
        return _rounder(usual, usual + step)
    return _rounder(float(tau[-1]), usual) if abs(tau[0] - step) < _SNAP * step else usual


def _rounder(first: float, second: float) -> float:
    """The one with fewer digits, within the rounding of a text file; else the first."""
    for digits in range(1, 4):
        for beta in (first, second):
            if math.isclose(rounded := float(f"{beta:.{digits}g}"), beta, rel_tol=_SAME / 5):
                return beta if beta == first else rounded
    return first


def is_half(tau: Array, beta: float) -> bool:
    """Whether the mesh is [0, beta / 2], which is enough for a symmetric bosonic function."""
    return bool(tau.min() >= 0 and abs(tau.max() - beta / 2) <= _SAME * beta)


def _covers(tau: Array, beta: float, statistics: str) -> bool:
    """Whether the ascending points fill one period, but for a step at either end."""
    if statistics == "boson" and is_half(tau, beta):
        return True
    steps, slack = np.diff(tau), _SAME * beta
    if tau[0] < 0:
        return bool(-slack <= beta - np.ptp(tau) <= steps[0] + steps[-1] + slack)
    gaps = np.array([tau[0], beta - tau[-1]])
    allowed = steps[[0, -1]] * (1 + _SNAP if np.ptp(steps) < _SNAP * steps[0] else _UNEVEN)
    return bool(gaps[1] >= -slack and np.all(gaps <= allowed + slack))


def _unrounded(tau: Array, beta: float) -> Array:
    """The uniform mesh, with or without its ends or on bin centres, that `tau` is close to."""
    n = np.arange(tau.size)
    steps = [(n, n.size - 1), (n, n.size), (n + 1, n.size), (n + 0.5, n.size), (n, 2 * n.size - 2)]
    nearest = min((beta * k / count for k, count in steps), key=lambda t: np.abs(t - tau).max())
    if np.abs(nearest - tau).max() < _SNAP * (nearest[1] - nearest[0]):
        return nearest
    return np.minimum(tau, beta)
