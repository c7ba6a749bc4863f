"""Errors from the bins of a Monte Carlo run, or from a covariance matrix.

Both give "error". For data in imaginary time they also give the correlations, which the map to
frequencies carries along: "deviations" (B, ..., bins, T), whose outer products add up to the
covariance of the mean, or "covariance" (B, ..., T, T).
"""

import math
from dataclasses import replace

import numpy as np

from .._records.arrays import Array, abs2
from .._records.errors import InputError
from .containers.stored_array import StoredArray
from .overlap import one_thread
from .raw import Fetch, Index, RawInput, Values, listing, unravel

_ROUNDED = 1e-4  # by which a correlation matrix may miss being positive semidefinite
_DIAGONAL = "On frequencies, only the variances are used."


def averaged(name: str, raw: RawInput, axis: str) -> RawInput:
    """The mean over one axis, with the standard error of independent bins."""
    names = [a.name for a in raw.axes]
    found = axis if axis in names else f"axis{axis}"
    if axis in ("0", "1") and len(names) == 1 and not names[0].startswith("axis"):
        found = names[0]  # such as the columns of a table
    if found not in names:
        raise InputError(
            f"{name} has no axis {axis} of bins. Besides the one that the function runs along, "
            f"it has {listing(names) or 'none'}."
        )
    position = names.index(found)
    if (count := raw.shape[position]) < 2:
        raise InputError(f"{name} has one bin along {found}; an error takes two or more.")

    def mean_of(fetch: Fetch) -> Fetch:
        def one(at: list[int]) -> Values:
            index = [np.full(count, i) for i in at]
            index.insert(position, np.arange(count))
            return _mean(fetch(tuple(index)), correlated=raw.domain is not None)

        def mean(index: Index) -> Values:
            rows = [one(at) for at in np.transpose(index).tolist()] if index else [one([])]
            return {key: np.array([row[key] for row in rows]) for key in rows[0]}

        return mean

    whole = raw.matrices if position < len(names) - 1 else None
    note = f"The {count:,} bins along {found} were averaged, and give the errors."
    return replace(
        raw,
        axes=raw.axes[:position] + raw.axes[position + 1 :],
        fetch=mean_of(raw.fetch),
        bins=count,
        matrices=whole and mean_of(whole),
        notes=(*raw.notes, note if raw.domain else f"{note} {_DIAGONAL}"),
    )


def _mean(values: Values, correlated: bool) -> Values:
    bins = np.ascontiguousarray(values["g"], dtype=complex)
    with np.errstate(all="ignore"):
        mean = bins.mean(axis=0)
        deviations = (bins - mean) / math.sqrt(len(bins) * (len(bins) - 1))
        result = {"g": mean, "error": np.sqrt(abs2(deviations).sum(axis=0))}
    result |= {key: values[key].mean(axis=0) for key in ("static", "moments") if key in values}
    return result | ({"deviations": np.moveaxis(deviations, 0, -2)} if correlated else {})


def with_covariance(raw: RawInput, stored: StoredArray, matrix: bool) -> RawInput:
    """`stored` is (..., T, T), or for complex values (..., 2T, 2T): real parts, then imaginary.

    With `matrix`, it is shared or has a covariance for each element, (..., n, n, T, T).
    """
    count = raw.length
    if stored.shape[-2:] not in ((count, count), (2 * count, 2 * count)):
        raise InputError(
            f"{stored.name} has shape {stored.shape}, but the data have {count} points. Their "
            f"covariance must end in {(count, count)}, or in twice that for Re and then Im."
        )
    lead = stored.shape[:-2]
    batch = (*raw.shape, raw.shape[-1]) if matrix else raw.shape
    stored.broadcast_rows(unravel(np.zeros(1), batch), batch, 2)
    for flat in range(math.prod(lead)):
        index = unravel(np.array([flat]), lead)
        where = f" at {tuple(int(i[0]) for i in index)}" if lead else ""
        covariance = stored.rows(dict(enumerate(index)))[0]
        if covariance.any() or not (matrix and lead):  # an element may vanish by symmetry
            _check_positive(stored.name + where, covariance)

    def errors(index: Index) -> Values:
        full = stored.broadcast_rows(index, batch, 2)
        if full.shape[-1] > count:
            full = full[:, :count, :count] + full[:, count:, count:]
        error = np.sqrt(np.einsum("bii->bi", full).real)
        return {"error": error} | ({"covariance": full} if raw.domain else {})

    def fetch(index: Index) -> Values:
        return raw.fetch(index) | errors((*index, index[-1]) if matrix else index)

    def matrices(outer: Index) -> Values:
        assert raw.matrices is not None
        values = raw.matrices(outer)
        shape = values["g"].shape[:3]
        which, row, column = np.indices(shape).reshape(3, -1)
        found = errors((*(i[which] for i in outer), row, column))
        return values | {key: a.reshape(*shape, *a.shape[1:]) for key, a in found.items()}

    note = f"The errors are from {stored.name}."
    notes = (*raw.notes, note if raw.domain else f"{note} {_DIAGONAL}")
    return replace(raw, fetch=fetch, matrices=matrices if matrix else None, notes=notes)


def _check_positive(name: str, covariance: Array) -> None:
    remedy = "Give the covariance of the mean with all its digits, or the bins with --bins."
    variances = covariance.diagonal().real
    if not np.isfinite(covariance).all():
        raise InputError(f"The covariance {name} holds NaN or infinity. {remedy}")
    if variances.min() < 0 or not variances.any():
        raise InputError(
            f"The covariance {name} is not positive: it has the variance {variances.min():g} at "
            f"point {variances.argmin()}. {remedy}"
        )
    scale = np.sqrt(np.where(variances > 0, variances, variances.max()))
    correlation = covariance / np.outer(scale, scale)
    if np.abs(correlation - correlation.conj().T).max() > _ROUNDED:
        raise InputError(f"The covariance {name} is not symmetric. {remedy}")
    with one_thread():
        try:
            np.linalg.cholesky(correlation + _ROUNDED * np.eye(len(scale)))
        except np.linalg.LinAlgError:
            raise InputError(
                f"The covariance {name} is not positive semidefinite: its correlation matrix has "
                f"the eigenvalue {np.linalg.eigvalsh(correlation)[0]:.2g}. {remedy}"
            ) from None
