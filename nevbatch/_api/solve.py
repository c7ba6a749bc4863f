"""`nevbatch.solve`: continue a batch that is held in memory."""

import math
import os
import warnings
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from .._parallel.chunks import cut, default_workers
from .._parallel.progress_bar import progress_bar
from .._records.arrays import Array, take
from .._records.errors import InputError
from .._records.layout import FIELDS, arrays_of, describe_size, layout, place_rows, result_bytes
from .._records.matsubara import Matsubara
from .._records.notes import CoarseGrid
from .._records.result import Result
from .._records.settings import Settings
from .inputs import Description, as_batch, is_whole, stands_alone

_CHUNKS_PER_WORKER = 8  # the last chunk then leaves the other workers idle only briefly
_EXECUTOR_WORKERS = 256  # assumed of an executor whose size is not given


def solve(
    wn: Any,
    g: Any = None,
    omega: Any = None,
    *,
    eta: float | None = None,
    axis: int | str = -1,
    smoothing: str = Settings.smoothing,
    selection: str = Settings.selection,
    kind: str = Settings.kind,
    max_frequency: float | None = Settings.max_frequency,
    matrix: bool = Settings.matrix,
    statistics: str = Settings.statistics,
    moments: Any = None,
    error: Any = None,
    static: Any = None,
    domain: str | None = None,
    beta: float | None = None,
    bins: int | str | None = None,
    covariance: Any = None,
    device: str = Settings.device,
    workers: int | None = None,
    sum_rule: float | None = Settings.sum_rule,
    lam: float = Settings.lam,
    h_max: int = Settings.h_max,
    iterations: int = Settings.iterations,
    initial_iterations: int = Settings.initial_iterations,
    precision: int = Settings.precision,
    progress: bool = False,
    executor: Executor | None = None,
) -> Result:
    """Continue Matsubara data G(i wn) to the real axis, G(omega + i eta), for a whole batch.

    The convention is G(z) = integral of rho(w) / (z - w) dw, with rho >= 0. Each spectrum is
    continued on its own: its result depends neither on its neighbours nor on `workers`. One
    that cannot be continued is NaN with a `Status`, and the rest finish.

    In place of `wn, g`, pass what `read` returned, or an xarray array whose coordinate holds the
    frequencies: `solve(data, omega)`. The result then has their axes.

    Args:
        wn: (M,) fermionic frequencies, real or purely imaginary, in any order and of either or
            both signs.
        g: (..., M) complex G(i wn). mpmath numbers keep their digits, here and in `wn` and
            `moments`.
        omega: (N,) increasing real grid, uniform or not. Chosen from the data when absent.
        eta: broadening, above zero. When absent it is 0.01, or twice the step of a chosen grid.
        axis: the frequency axis of `g`. The other axes, in order, are the batch shape `...`.
            An xarray array's may be named, and is found if it is called wn, iwn, tau or the like.
        smoothing: how a point is picked among those that the data allow: "hardy", "rational",
            "convex", "none", or "auto" to choose for each spectrum.
        selection: which frequencies are interpolated: "auto" (those that carry information
            above the noise), "prefix" (the lowest ones, while they pass the Pick test) or "all".
        kind: "green" or "self-energy".
        max_frequency: ignore the data above it. When absent, a tail that is wrong is found for
            each spectrum and left out.
        matrix: `g` is (..., n, n, M), and each matrix is continued whole, into `Result.matrix`.
            The other fields describe the diagonal, with the batch shape (..., n), as do `moments`.
            `static` is a Hermitian (..., n, n).
        statistics: "fermion", or "boson" for a susceptibility of either sign. Then `wn` may hold
            zero and `g` may be real; rho has the sign of omega.
        moments: (..., 2n - 1) moments h_0, h_1, ... of rho, broadcast over the batch.
        error: standard error of the complex `g`, as a modulus. It broadcasts against `g` as
            given, except that (M,) is always one value for each frequency. Estimated from the
            data when absent.
        static: (...) a self-energy's static part, broadcast over the batch. Fitted when absent.
        domain: "tau" if `wn` holds imaginary times and `g` is G(tau), of either sign; "legendre"
            if `wn` holds the orders l and `g` the coefficients. `error` is then theirs.
        beta: for those domains. It is needed unless the tau mesh ends at it.
        bins: an axis of `g` that runs over independent Monte Carlo bins. Their mean is continued,
            with the errors that they give.
        covariance: (..., M, M) of the values, in place of `error`.
        device: "cpu", "cuda", or "auto" for a usable GPU where it helps, which is on a large grid
            or with smoothing "hardy" or "none".
        workers: number of processes. On the CPU, 1 stays in this process; with a GPU, this one
            drives it and the workers are started beside it. By default a small batch stays, and
            a large one takes every core. No `__main__` guard is needed.
        sum_rule: the total weight of rho. Taken from the data when absent. This and the next four
            options serve Hardy smoothing alone.
        lam: Hardy smoothing's lambda, the weight of the curvature in its cost.
        h_max: the largest order H of the Hardy basis.
        iterations: the most optimiser steps for each H.
        initial_iterations: the most optimiser steps for the first H.
        precision: starting bits of ball arithmetic, 128 or more. Raised as needed.
        progress: show a progress bar on standard error.
        executor: a `concurrent.futures.Executor` to run the chunks on, such as mpi4py's or a
            Dask client's. It is left running. `workers` then says how many workers it has.

    Returns:
        A `Result` whose arrays have the batch shape, with the grid as the last axis.

    Raises:
        InputError: the input or the settings are wrong as a whole.

    Warns:
        UserWarning: the grid is too coarse for eta, so that sums over it are wrong; or a chosen
            window leaves out a core level.

    Example:
        >>> wn = (2 * np.arange(40) + 1) * np.pi / 50
        >>> g = 1 / (1j * wn - np.array([[-1.0], [0.5]]))
        >>> solve(wn, g, np.linspace(-2, 2, 401), eta=0.05).rho.shape
        (2, 401)
    """
    from .._engine.devices import resolve_device
    from .._engine.pipeline import check
    from .._parallel.schedule import continue_chunks

    _warn_of_a_triple(omega)
    if stands_alone(wn, g):
        if g is not None and omega is not None:
            raise InputError("This input holds its own data; pass omega right after it.")
        wn, g, omega = None, wn, g if omega is None else omega
    said = Description(
        axis, kind, matrix, statistics, moments, error, static, domain, beta, bins, covariance
    )
    settings = Settings(
        omega=np.arange(2.0) if omega is None else omega,
        eta=Settings.eta if eta is None else eta,
        smoothing=smoothing,
        selection=selection,
        kind=kind,
        device=device,
        sum_rule=sum_rule,
        lam=lam,
        h_max=h_max,
        iterations=iterations,
        initial_iterations=initial_iterations,
        precision=precision,
        matrix=matrix,
        statistics=statistics,
        max_frequency=max_frequency,
    )
    _check_parallelism(workers, executor)
    batch = as_batch(wn, g, said)
    data = batch.data
    settings = replace(settings, kind=batch.kind, matrix=batch.matrix, statistics=batch.statistics)
    device = resolve_device(device, smoothing, settings.omega.size, len(data))
    settings = replace(settings, device=device)
    check(data, settings)
    if omega is None:
        settings = _with_window(data, batch.shape, settings, eta_is_given=eta is not None)

    total, n_omega = len(data), settings.omega.size
    if workers is None:
        workers = _EXECUTOR_WORKERS if executor else default_workers(total, data.wn.size, settings)
    pieces = 1 if workers == 1 else _CHUNKS_PER_WORKER * int(workers)
    chunks = cut(total, data.wn.size, n_omega, pieces, batch.shape[-1] if batch.matrix else 1)
    workers = max(1, min(int(workers), len(chunks)))

    _require_memory(batch.shape, settings)
    flat = {name: np.empty(*kind) for name, kind in layout((total,), n_omega).items()}
    if "uncertainty" in layout((total,), n_omega, settings.scalars()):  # to be written in place
        flat["uncertainty"] = FIELDS["uncertainty"].blank((total, n_omega))
    rows = [slice(r.start, r.stop) for r in map(chunks.rows, range(len(chunks)))]
    inputs = enumerate(take(data, some) for some in rows)

    def destination(number: int) -> dict[str, Array]:
        return {name: array[rows[number]] for name, array in flat.items()}

    with (
        progress_bar("Continuing", total, progress) as advance,
        closing(continue_chunks(inputs, settings, workers, executor, destination)) as results,
    ):
        for number, result in results:
            place_rows(flat, rows[number], arrays_of(result))
            advance(result.status.size)
    _warn_of_a_coarse_grid(flat, settings)
    shaped = {name: array.reshape(batch.shape + array.shape[1:]) for name, array in flat.items()}
    for name, (shape, _) in layout(batch.shape, n_omega, settings.scalars()).items():
        if name not in shaped:  # no spectrum had a result
            shaped[name] = FIELDS[name].blank(shape)
    return Result(
        omega=settings.omega, **shaped, settings=settings.scalars() | batch.origin, axes=batch.axes
    )


def _with_window(
    data: Matsubara, shape: tuple[int, ...], settings: Settings, eta_is_given: bool
) -> Settings:
    from .._engine.window import choose_window, sample_rows

    if not len(data):
        return settings
    sample = take(data, sample_rows(len(data), *shape[-1:]))
    window = choose_window(sample, settings, settings.eta if eta_is_given else None)
    if window.note:
        warnings.warn(window.note, stacklevel=3)
    return replace(settings, omega=window.omega, eta=window.eta)


def _warn_of_a_triple(omega: Any) -> None:
    """(MIN, MAX, N) is how the command line gives a grid; here it is three points."""
    try:
        low, high, count = np.asarray(omega).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        return
    if low < high and count.is_integer() and count > 3 and count - high != high - low:
        warnings.warn(
            f"omega is taken as the three points {low:g}, {high:g} and {count:g}. For {count:.0f} "
            f"points from {low:g} to {high:g}, pass np.linspace({low:g}, {high:g}, {count:.0f}).",
            stacklevel=3,
        )


def _warn_of_a_coarse_grid(arrays: dict[str, Array], settings: Settings) -> None:
    grid = CoarseGrid(settings.omega, settings.scalars())
    grid.add(arrays)
    if note := grid.note():
        warnings.warn(note, stacklevel=3)


def _check_parallelism(workers: Any, executor: Any) -> None:
    if workers is not None and not (is_whole(workers) and workers >= 1):
        raise InputError(
            f"workers is {workers!r}; it must be a whole number from 1 up, or None for every core."
        )
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor is a {type(executor).__name__}, not a concurrent.futures.Executor. "
            "For Dask, pass client.get_executor()."
        )


def _require_memory(batch: tuple[int, ...], settings: Settings) -> None:
    total, n_omega = math.prod(batch), settings.omega.size
    needed = result_bytes(batch, n_omega, settings.scalars())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > memory:
        raise InputError(
            f"{total:,} spectra on {n_omega:,} points take {describe_size(needed)}, and this "
            f"machine has {describe_size(memory)} of memory. Use fewer points, or "
            "`nevbatch run`, which streams to a file."
        )
