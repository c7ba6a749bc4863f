"""Sums over spectra. A channel is one choice of every index besides k, such as spin and orbital.

A failed spectrum never enters as zero. A channel that failed at every k is left out by name.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._io.raw import listing
from .._records.arrays import Array
from .._records.axis import Axis
from .._records.errors import InputError
from .spectra import BLOCK_VALUES, Spectra

MOST_CURVES = 10


def map_axis(spectra: Spectra, along: str | None) -> int | None:
    """The axis to lay spectra out along: the one named, else k, else the longest."""
    k = k_axis(spectra, along)
    if k is not None and (along is not None or spectra.shape[k] > 1):
        return k
    return int(np.argmax(spectra.shape)) if spectra.shape else None


def require_map_axis(spectra: Spectra, along: str | None) -> int:
    if (axis := map_axis(spectra, along)) is None:
        raise InputError("A single spectrum has no axis to make a map along; use view 'spectrum'.")
    return axis


def check_along(view: str, along: str | None) -> None:
    if view in ("spectrum", "matrix") and along is not None:
        raise InputError(f"With view {view!r} nothing is summed; leave out the along option.")


def k_axis(spectra: Spectra, along: str | None) -> int | None:
    """The axis that a density of states averages over, if there is one."""
    if along is None and "k" not in (axis.name for axis in spectra.axes):
        return None
    return spectra.find_axis("k" if along is None else along)


def coordinates(axis: Axis) -> Array | None:
    """The points of an axis, if they are single numbers that ascend."""
    if axis.points is None or axis.points.size != len(axis.labels) or axis.points.size < 2:
        return None
    x = axis.points.astype(float).ravel()
    return x if np.isfinite(x).all() and np.all(np.diff(x) > 0) else None


def other_axes(spectra: Spectra, axis: int | None) -> tuple[int, ...]:
    return tuple(i for i in range(len(spectra.shape)) if i != axis)


def lost_channels(spectra: Spectra, axis: int | None) -> Array:
    """Which channels have no result at all; of length 1 along `axis`."""
    return np.asarray(spectra.failed.all(axis=() if axis is None else axis, keepdims=True))


def describe_sum(spectra: Spectra, axis: int | None) -> str:
    """Which spectra went into each sum, such as 'spin=up, summed over orbital'."""
    parts, summed = [], []
    for i in other_axes(spectra, axis):
        name, labels = spectra.axes[i].name, spectra.axes[i].labels.tolist()
        whole = len(labels) == len(spectra.all_axes[i].labels)
        if len(labels) > 1:
            summed.append(name if whole else f"{name} ({listing(labels, 4)})")
        elif not whole:
            parts.append(f"{name}={labels[0]}")
    if summed:
        parts.append(f"summed over {' and '.join(summed)}")
    lost = lost_channels(spectra, axis)
    if lost.any() and not lost.all():
        names = [spectra.place(index, axis) for index in np.argwhere(lost)[:3].tolist()]
        more = f" and {lost.sum() - 3:,} more" if lost.sum() > 3 else ""
        parts.append(f"without {'; '.join(names)}{more} (no result)")
    return ", ".join(parts)


def traces(spectra: Spectra, axis: int, field: str = "rho") -> Iterator[tuple[int, Array]]:
    """(start, (n, N)) `field` summed over the channels, for n entries of `axis` at a time.

    A sum that lacks a term is NaN.
    """
    others, lost = other_axes(spectra, axis), lost_channels(spectra, axis)
    left_out = np.broadcast_to(lost & ~lost.all(), spectra.shape)
    step = max(1, BLOCK_VALUES // spectra.omega.size)
    for start in range(0, spectra.shape[axis], step):
        some = [slice(None)] * len(spectra.shape)
        some[axis] = slice(start, start + step)
        part, skipped = spectra.part(tuple(some)), left_out[tuple(some)]
        total = np.zeros((part.shape[axis], spectra.omega.size))
        for box, rho in part.blocks(field):
            total[box[axis]] += rho.sum(axis=others, where=~skipped[box][..., None])
        yield start, total


@dataclass(frozen=True, eq=False)
class Density:
    """`total` is (N,). `channels` holds its terms by name, if there are 2 to `MOST_CURVES`."""

    total: Array
    channels: dict[str, Array]
    description: str


def density_of_states(spectra: Spectra, axis: int | None) -> Density:
    """The sum over channels of sum_k w_k rho_k / sum_k w_k, k running over what has a result."""
    weights, average = _weights(spectra, axis)
    lost = lost_channels(spectra, axis)
    apart = 1 < lost.size <= MOST_CURVES
    summed = tuple(i for i in range(len(spectra.shape)) if i == axis or not apart)
    sums = np.zeros((*(lost.shape if apart else (1,) * lost.ndim), spectra.omega.size))
    for box, rho in spectra.blocks("rho"):
        terms = np.where(spectra.failed[box][..., None], 0, rho) * weights[box][..., None]
        into = tuple(slice(None) if i in summed else some for i, some in enumerate(box))
        sums[into] += terms.sum(axis=summed, keepdims=True)
    total = sums.reshape(-1, spectra.omega.size).sum(axis=0) + (np.nan if lost.all() else 0)
    found = np.argwhere(~lost).tolist() if apart else []
    channels = {spectra.place(index, axis): sums[tuple(index)] for index in found}
    return Density(total, channels, ", ".join(filter(None, (average, describe_sum(spectra, axis)))))


def _weights(spectra: Spectra, axis: int | None) -> tuple[Array, str]:
    """The weight of each spectrum, and the words for that average."""
    alive = np.asarray(~spectra.failed, dtype=float)
    if axis is None:
        return alive, ""
    k = spectra.axes[axis]
    if len(k.labels) == 1:
        return alive, f"{k.name}={k.labels[0]}"
    given = np.ones(len(k.labels)) if k.weights is None else k.weights
    weights = alive * np.expand_dims(given, other_axes(spectra, axis))
    norm, lost = weights.sum(axis=axis, keepdims=True), lost_channels(spectra, axis)
    if not (np.all(np.isfinite(given) & (given >= 0)) and np.all((norm > 0) | lost)):
        raise InputError(
            f"The weights of the axis {k.name} are negative, or zero wherever there is a result, "
            "so they give no density of states. Select other points, or use view 'map'."
        )
    how = "equal weights" if k.weights is None else "their weights"
    words = f"mean of {len(k.labels):,} {k.name} points with {how}"
    if (spectra.failed & ~lost).any():
        words += " (shared among those with a result)"
    return weights / np.where(lost, 1, norm), words
