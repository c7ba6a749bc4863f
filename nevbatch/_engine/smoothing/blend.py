"""Fits each spectrum once, into a function that can be evaluated anywhere."""

from dataclasses import dataclass, fields

import numpy as np

from ..._records.arrays import Array, take
from ..._records.settings import Settings
from ..disks import cpu
from ..evidence import Evidence
from ..interpolation.interpolate import Interpolation
from ..weights import total_weight
from .committee import MEMBERS, fit_members, reported_as
from .functions import Functions, joined, no_functions
from .gate import weigh
from .members.rational import one_fit
from .task import Task

_TILE = 64  # spectra in work at once: all their rivals on the probes should fit the cache


@dataclass(frozen=True, eq=False)
class Blend:
    """f = the sum of the functions with their shares. A spectrum without any is not smoothed."""

    functions: Functions
    method: Array  # (B,) str, the smoother with the largest share
    at_nodes: Array  # (B, K) the transform of its spectrum, without negative or acausal parts
    weight: Array  # (B,) its total weight
    floor: Array  # (B,) see `gate.Estimate`
    ceiling: Array
    factor: Array
    hardy: Array | None = None  # (B, 2H) the free function's coefficients, in place of functions


def task_of(evidence: Evidence, found: Interpolation, eta: float) -> Task:
    fraction = found.interpolant.fraction()
    return Task(evidence, fraction, found.rank, found.phi_error, found.rim_digits, eta)


def fit_blend(evidence: Evidence, found: Interpolation, settings: Settings) -> Blend:
    task, interpolant = task_of(evidence, found, settings.eta), found.interpolant
    fixed = interpolant.plans["gain"] == 0  # by the moments alone, which leaves nothing to choose
    if settings.smoothing in MEMBERS:
        tiles = [slice(start, start + _TILE) for start in range(0, len(task), _TILE)]
        parts = [_fit_tile(take(task, rows), settings.smoothing, fixed[rows]) for rows in tiles]
        names = [field.name for field in fields(Blend)[1:-1]]
        arrays = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
        blend = Blend(joined([part.functions for part in parts], axis=0), *arrays)
    else:
        blend = _ungated(task, settings.smoothing, fixed)
    if len(rows := np.flatnonzero(blend.method == "none")):
        blend.at_nodes[rows] = cpu.evaluate(take(interpolant, rows), 1j * evidence.wn).f0
    return blend


def _ungated(task: Task, smoothing: str, fixed: Array) -> Blend:
    """No function for "none", and for "hardy" the one that guides it."""
    functions, zeros = no_functions(len(task)), np.zeros(len(task))
    if smoothing == "hardy":
        functions = one_fit(task, ~fixed).packed()
    method, at_nodes = np.full(len(task), smoothing, "U8"), np.zeros_like(task.evidence.f)
    return Blend(functions, method, at_nodes, task.evidence.weight, zeros, zeros, zeros)


def _fit_tile(task: Task, smoothing: str, fixed: Array) -> Blend:
    found = fit_members(task, smoothing)
    members = list(found.values())
    shares, estimate = weigh(task, found, smoothing)
    failed = fixed | ~shares.any(axis=1)
    shares[failed], estimate.spreads[failed], estimate.floor[failed] = 0, 0, 0
    parts, probed, at_nodes = [], np.zeros_like(task.probes), np.zeros_like(task.evidence.f)
    for member, share, spread in zip(
        members, shares.T[..., None], estimate.spreads.T[..., None], strict=True
    ):
        own = member.functions.forms["share"]
        parts.append(member.functions.weighted(share * own, spread * own))
        probed += share * member.probed
        at_nodes += share * member.at_nodes
    labels = np.array([reported_as(name) for name in found])
    convex = shares[:, labels == "convex"].sum(axis=1) > 0.5
    method = np.select([failed, convex], ["none", "convex"], "rational").astype("U8")
    at_nodes += _clipped(task, probed)
    functions = joined(parts, axis=1).packed()
    weight = total_weight(functions, task.evidence.reach, task.evidence.weight)
    return Blend(
        functions, method, at_nodes, weight, estimate.floor, estimate.ceiling, estimate.factor
    )


def _clipped(task: Task, probed: Array) -> Array:
    """(B, K) what raising the negative part of a spectrum to zero adds on the nodes."""
    added = np.maximum(-probed.imag, 0) * task.steps.real / np.pi
    change = np.zeros_like(task.evidence.f)
    if len(rows := np.flatnonzero(added.any(axis=1))):
        arms = task.probes[rows, None].real - 1j * task.evidence.wn[:, None]
        change[rows] = (added[rows, None] / arms).sum(axis=2)
    return change
