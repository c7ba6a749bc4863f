"""Weighs the members, and turns their disagreement into an error estimate.

Both are small neural networks of figures that depend on neither the grid nor the energy unit.
`scripts/fit_gate.py` fits them to model spectra and writes their coefficients to `gate.json`.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from ..._records.arrays import Array, abs2
from .committee import WITNESS
from .members.bumps import FINEST
from .members.member import Member
from .task import Task

TABLE = Path(__file__).with_name("gate.json")
RESOLVED = 1e-10
"""The least distance between two spectra that counts."""

_NEGLIGIBLE = 0.02  # taken off a share, so that a member with little to add costs nothing
_DECISIVE = 0.3  # taken off that of real poles: even a small one would draw a comb
_PLAIN = 2e-4  # of the largest value: a misfit that anyone would see
_EXCUSED = 40.0  # chi-squared


@dataclass(frozen=True, eq=False)
class Estimate:
    """The coefficients of the uncertainty, as `kernels/blend.h` defines it."""

    spreads: Array  # (B, M) for each member
    floor: Array  # (B,)
    ceiling: Array  # (B,)
    factor: Array  # (B,) the expected error, over the integral of the uncertainty


def network(table: dict[str, Any], features: Any, xp: Any = np) -> Any:
    """(B, outputs) a linear map of the features (B, F), plus one hidden layer."""
    x = ((xp.clip(features, table["low"], table["high"]) - table["mean"]) / table["unit"])[:, None]
    hidden = xp.tanh(x @ table["inner"] + table["inner_bias"])
    return (x @ table["linear"] + hidden @ table["outer"])[:, 0] + table["bias"]


def softmax(logits: Any, allowed: Any, xp: Any = np) -> Any:
    logits = xp.where(allowed, logits, -1e30)
    odds = xp.exp(logits - logits.max(axis=1, keepdims=True)) * allowed
    return odds / xp.maximum(odds.sum(axis=1, keepdims=True), 1)


def trimmed(weights: Array, least: Array | float = _NEGLIGIBLE) -> Array:
    kept = np.maximum(weights - least, 0)
    return np.nan_to_num(kept / kept.sum(axis=1, keepdims=True))


def eligible(found: dict[str, Member], smoothing: str) -> Array:
    """(B, M) the members that may get a share."""
    witness = WITNESS.get(smoothing)
    return np.column_stack([member.present & (name != witness) for name, member in found.items()])


def shares_of(logits: Array, found: dict[str, Member], smoothing: str) -> tuple[Array, Array]:
    """(B, M) the shares, and which members have a say in the uncertainty."""
    comb = np.array([name == "real poles" for name in found])
    odds = softmax(logits, eligible(found, smoothing))
    shares = trimmed(odds, np.where(comb, _DECISIVE, _NEGLIGIBLE))
    return shares, np.column_stack([m.present for m in found.values()]) & (~comb | (shares > 0))


def weigh(task: Task, found: dict[str, Member], smoothing: str) -> tuple[Array, Estimate]:
    """The members' shares (B, M), which are all zero where none has a fit, and the estimate."""
    tables, members = _tables()[smoothing], list(found.values())
    figures = features(task, members)
    logits = network(tables["shares"], figures)
    logits -= handicaps(task, members, eligible(found, smoothing))
    shares, present = shares_of(logits, found, smoothing)
    apart = departures(task, members, shares)
    outputs = network(tables["errors"], error_features(figures, shares, apart))
    level, parts = error_parts(outputs, present, shares, apart)
    parts = trimmed(parts) * level[:, None] ** 2
    spreads, floor = parts[:, :-1] / apart**2, np.sqrt(parts[:, -1])
    return shares, Estimate(spreads, floor, level * ceiling_unit(task), np.exp(outputs[:, 1]))


def ceiling_unit(task: Task) -> Array:
    """(B,) the ceiling for an error of the whole weight: that weight, spread over one scale."""
    return np.pi * task.weight / task.evidence.scale


def handicaps(task: Task, members: Sequence[Member], rivals: Array) -> Array:
    """(B, M) taken off the log odds of a member that plainly misses data which a rival fits.

    This holds for any input, however far from those that the networks were fitted to.
    """
    excess, _ = _excess_chi2(task, members, rivals.T, _PLAIN)
    return np.minimum(np.maximum(excess.T - _EXCUSED, 0) / _EXCUSED, 1e3)


def _excess_chi2(
    task: Task, members: Sequence[Member], present: Array, finest: float
) -> tuple[Array, Array]:
    """(M, B) chi-squared above the best member's, in units of the variance (B,) that it implies."""
    misfit = np.array([abs2(m.at_nodes - task.evidence.f) for m in members])
    chi2 = 2 * (misfit / task.error(finest) ** 2).sum(axis=2)
    least = np.where(present, chi2, np.inf).min(axis=0)
    variance = np.maximum(least / (2 * misfit.shape[2]), 1)
    return np.nan_to_num(np.where(present, chi2 - least, 0) / variance), variance


def features(task: Task, members: Sequence[Member]) -> Array:
    """(B, F) figures on the data, on each member, and on each pair of members."""
    evidence, measure = task.evidence, task.measure
    present = np.array([m.present for m in members])
    inner = evidence.wn < 4 * evidence.scale[:, None]
    columns = [
        np.log(evidence.error.min(axis=1) / evidence.largest + 1e-17),
        np.log(evidence.scale / evidence.wn[0]),
        np.log(np.clip(task.phi_error, 1e-8, 1)),
        task.rank,
        task.rim_digits,
        np.log(evidence.error.max(axis=1, where=inner, initial=0) / evidence.error[:, 0] + 1e-3),
    ]
    for finest in (FINEST, 1e-15):
        excess, variance = _excess_chi2(task, members, present, finest)
        columns += [np.log(variance), *np.log1p(excess / 4)]
    for member in members:
        rho = member.probed.imag * measure
        height = member.probed.imag * (evidence.scale / task.weight)[:, None]
        figures = [
            np.ones(len(task)),
            member.size / np.maximum(task.rank, 1),
            np.log(member.acausal + 1e-4),
            np.log((np.sqrt(member.scatter.imag) * measure).sum(axis=1) + RESOLVED),
            np.log(np.abs(np.diff(rho, 2)).sum(axis=1) + 1e-4),
            np.log(np.abs(np.diff(height)).sum(axis=1) + 1e-2),
            np.abs(rho.sum(axis=1) - 1) ** 0.5,
        ]
        columns += [np.where(member.present, figure, np.nan) for figure in figures]
    for one, other in combinations(members, 2):
        distance = (np.abs(one.probed.imag - other.probed.imag) * measure).sum(axis=1)
        columns.append(np.where(one.present & other.present, np.log(distance + 1e-4), np.nan))
    return np.nan_to_num(np.column_stack(columns), posinf=0, neginf=0)


def variances(means: Any, scatters: Any, f: Any) -> Any:
    """(B, M, Z) what each member (B, M, Z) adds to (pi uncertainty)^2 of f (B, 1, Z)."""
    real = (means.real - f.real) ** 2 + scatters.real
    return (
        (means.imag - f.imag) ** 2 + scatters.imag + real * f.imag**2 / (abs2(f) + 1e-30 * (f == 0))
    )


def departures(task: Task, members: Sequence[Member], shares: Array) -> Array:
    """(B, M) how far each member's rivals lie from the blend, as an L1 distance on the probes."""
    means = np.stack([m.probed for m in members], axis=1)
    scatters = np.stack([m.scatter for m in members], axis=1)
    squares = variances(means, scatters, (shares[..., None] * means).sum(axis=1, keepdims=True))
    return np.nan_to_num((np.sqrt(squares) * task.measure[:, None]).sum(axis=2)) + RESOLVED


def error_features(figures: Array, shares: Array, apart: Array) -> Array:
    overall = (shares * apart).sum(axis=1) + RESOLVED
    return np.column_stack([figures, shares, np.log(apart), np.log(overall)])


def error_parts(outputs: Any, present: Any, shares: Any, apart: Any, xp: Any = np) -> Any:
    """The size of the uncertainty (B,), and the parts (B, M + 1) of its square.

    Each member's departure from the blend gives one part, and rho itself the last.
    """
    allowed = xp.concatenate([present, xp.ones((len(present), 1), bool)], axis=1)
    level = ((shares * apart).sum(axis=1) + RESOLVED) * xp.exp(outputs[:, 0])
    return level, softmax(outputs[:, 2:], allowed, xp)


@cache
def _tables() -> dict[str, dict[str, dict[str, Array]]]:
    def arrays(entries: dict[str, Any]) -> dict[str, Any]:
        return {key: np.array(x) if isinstance(x, list) else x for key, x in entries.items()}

    return json.loads(TABLE.read_text(), object_hook=arrays)
