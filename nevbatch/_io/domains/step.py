"""The step of `open_input` that maps any domain to Matsubara data."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._records.arrays import Array, abs2
from ..._records.errors import InputError
from ..frequencies import matsubara
from ..options import ReadOptions
from ..overlap import one_thread
from ..plausibility import samples
from ..raw import Fetch, Index, OptionsNeeded, RawInput, Values
from .kernels import in_legendre, in_time, on_matsubara, pole_grid
from .meshes import ImaginaryTime, Legendre
from .points import is_half, legendre_orders, time_points
from .recognition import end_values, fits_time
from .transform import Transform

MAY_BE_BOSONIC = (
    "G(0) equals G(beta), and they do not add up to 1. If this is a bosonic function, the result "
    "is wrong: use --statistics boson."
)
MAY_BE_FERMIONIC = (
    "G(0) and G(beta) differ and add up to 1. If this is a fermionic function, the result is "
    "wrong: leave out --statistics boson."
)

_READ_AT_ONCE = 1 << 19  # values
_ODD_CHI2 = 12.0  # the odd part has about ten real modes above its noise, each adding a half
_CLOSE = 0.05
_SAMPLES = 9
_RATIO = 1.15  # of neighbouring frequencies, where that exceeds their spacing
_MOST_REACH = 1e9


@dataclass(frozen=True, eq=False)
class _Sampling:
    kernel: Array  # (T, P)
    poles: Array  # (P,)
    beta: float
    highest: float  # beta w, for the highest frequency of which the data tell
    title: str
    notes: tuple[str, ...] = ()
    symmetric: bool = False


def on_frequencies(name: str, raw: RawInput, options: ReadOptions) -> RawInput:
    if raw.domain is None:
        return raw
    statistics = raw.statistics or "fermion"
    sampled = [g for g in samples(raw, _SAMPLES) if np.isfinite(g).all() and g.any()]
    if isinstance(raw.domain, ImaginaryTime):
        sampling = _in_time(name, raw, raw.domain, options, sampled)
    else:
        sampling = _in_legendre(name, raw.domain, options)
    wn = matsubara(_indices(sampling.highest), sampling.beta, statistics)
    target = on_matsubara(wn, sampling.poles, sampling.beta, statistics)
    if sampling.symmetric:
        target = (target + target[:, ::-1]) / 2
    notes = [*sampling.notes, f"The {sampling.title} were mapped to {wn.size} frequencies."]
    level = sampling.kernel[:, sampling.poles.size // 2]  # of a pole near zero
    positive = sum(np.sign(-level @ g.real) for g in sampled) > 0
    if positive and statistics == "fermion" and not options.negate:
        target = -target
        notes.append("They are of the convention G(tau) > 0, and were negated.")
    with one_thread():
        transform = Transform(sampling.kernel, target, sampling.poles)
    mapped = raw.mapped(lambda values: _transformed(transform, wn.size, values))
    if statistics == "boson":
        mapped = mapped.mapped(_even_within_noise)
    size = raw.length * raw.bins
    return replace(
        mapped,
        wn=wn,
        fetch=_in_pieces(mapped.fetch, size),
        matrices=mapped.matrices and _in_pieces(mapped.matrices, size * raw.shape[-1] ** 2),
        domain=None,
        notes=(*raw.notes, *notes),
    )


def _in_pieces(fetch: Fetch, size: int) -> Fetch:
    """Chunks are cut for the frequencies, and a function in time has `size` values."""
    step = max(_READ_AT_ONCE // size, 1)

    def pieces(index: Index) -> Values:
        starts = range(0, max(len(index[0]), 1) if index else 1, step)
        parts = [fetch(tuple(i[start : start + step] for i in index)) for start in starts]
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    return pieces


def _even_within_noise(values: Values) -> Values:
    """Most susceptibilities have G(tau) = G(beta - tau), and so are real on frequencies."""
    g, error = values["g"], values["error" if "error" in values else "error_floor"]
    with np.errstate(all="ignore"):
        chi2 = np.array(
            [np.nansum((row.imag / bars) ** 2) for row, bars in zip(g, error, strict=True)]
        )
    even = (chi2 < _ODD_CHI2).reshape(-1, *[1] * (g.ndim - 1))
    return values | {"g": np.where(even, g.real, g)}


def _in_time(
    name: str, raw: RawInput, domain: ImaginaryTime, options: ReadOptions, sampled: list[Array]
) -> _Sampling:
    statistics = raw.statistics or "fermion"
    tau, beta, notes = time_points(name, domain, options.beta, statistics)
    sign = np.where((tau < 0) & (statistics == "fermion"), -1, 1)
    half = is_half(tau, beta)
    tau = np.where(tau < 0, tau + beta, tau)
    order = np.argsort(tau)
    if sampled and not any(fits_time((sign * g)[order], tau[order] / beta) for g in sampled):
        raise InputError(
            f"{name}: no positive spectrum fits these values as G(tau) on this mesh. Either the "
            "tau mesh does not match the data, or they are no diagonal function of imaginary time. "
            "Give the points at which they were computed, with --tau. If the mesh holds bosonic "
            "frequencies, use --statistics boson and --domain matsubara."
        )
    ends = np.array([end_values(tau[order] / beta, (sign * g.real)[order]) for g in sampled])
    notes += () if half else _check_statistics(name, raw, options, ends)
    steps = np.diff(np.unique(np.concatenate([[0, beta], tau])))
    resolution = min(beta / max(steps[0], 0 if half else steps[-1]), _MOST_REACH)
    poles = pole_grid(max(30 * resolution, 300), beta)
    kernel = sign[:, None] * in_time(tau, poles, beta)
    if half:
        kernel = (kernel + kernel[:, ::-1]) / 2
        notes += ("The mesh ends at beta / 2, so G(beta - tau) = G(tau) was assumed.",)
    title = f"{tau.size:,} tau points"
    return _Sampling(kernel, poles, beta, np.pi * resolution, title, notes, symmetric=half)


def _check_statistics(
    name: str, raw: RawInput, options: ReadOptions, ends: Array
) -> tuple[str, ...]:
    """From (B, 2) G(0) and G(beta): a fermion's add up to 1, and a susceptibility's are equal."""
    stated_by_file = raw.statistics is not None and options.statistics is None
    if stated_by_file or not ends.size or "self-energy" in (raw.kind, options.kind):
        return ()
    total = np.abs(ends.sum(axis=1))
    equal = np.all(np.abs(ends[:, 0] - ends[:, 1]) < _CLOSE * total)
    if raw.statistics == "boson":
        return (MAY_BE_FERMIONIC,) * bool(not equal and np.all(np.abs(total - 1) < _CLOSE / 5))
    if not equal or np.any(np.abs(total - 1) < _CLOSE):
        return ()
    if raw.statistics is None and ends.min() > 0:
        raise OptionsNeeded(
            f"{name} is positive and equal at tau = 0 and beta, like a susceptibility, and the two "
            f"add up to {total[0]:.3g}, where a fermionic G has 1. Add --statistics boson, or "
            "--statistics fermion if it is one.",
            [{"statistics": "boson"}],
        )
    return (MAY_BE_BOSONIC,)


def _in_legendre(name: str, domain: Legendre, options: ReadOptions) -> _Sampling:
    orders, beta = legendre_orders(name, domain, options.beta)
    count = int(orders.max()) + 1
    poles = pole_grid(max(10 * count**2, 300), beta)
    kernel = in_legendre(orders, poles, beta)
    return _Sampling(kernel, poles, beta, count**2, f"{orders.size} Legendre coefficients")


def _indices(highest: float) -> Array:
    """Matsubara indices: consecutive at first, then in geometric steps."""
    n = [0]
    while 2 * np.pi * n[-1] < highest or len(n) < 16:
        n.append(max(n[-1] + 1, int(n[-1] * _RATIO)))
    return np.array(n)


def _transformed(transform: Transform, count: int, values: Values) -> Values:
    """Function by function, so that none depends on the others that are read with it."""
    y = values["g"].astype(complex)
    floor = np.broadcast_to(values.get("error_floor", 0.0), y.shape)
    if values["g"].dtype in (np.float32, np.complex64):
        floor = np.abs(y) * np.finfo(np.float32).eps / 4
    given = np.broadcast_to(values.get("error", 0.0), y.shape)
    g, error = np.zeros((*y.shape[:-1], count), dtype=complex), np.zeros((*y.shape[:-1], count))
    for row, data in enumerate(y):
        elements, bars = (a.reshape(-1, y.shape[-1]) for a in (data, given[row]))
        if not np.isfinite(data).all():
            g[row] = np.nan
        elif data.any():
            sound = np.isfinite(bars).all() and bars.min() >= 0
            with one_thread(), np.errstate(all="ignore"):
                mapped = transform(
                    elements,
                    bars if sound and bars.any() else None,
                    float(np.sqrt(np.mean(floor[row] ** 2))),
                    _correlations(values, row) if sound else None,
                )
            g[row], error[row] = (array.reshape(g.shape[1:]) for array in mapped)
            error[row] *= 1 if sound else -1  # which the screening reports
    kept = {key: values[key] for key in ("static", "moments") if key in values}
    # Scatter does not show noise that is smooth in time, so the survey may find more than this.
    return kept | {"g": g, "error" if "error" in values else "error_floor": error}


def _correlations(values: Values, row: int) -> Callable[[Array], Array] | None:
    if "deviations" in values:
        deviations = values["deviations"][row]
        deviations = np.ascontiguousarray(deviations).reshape(-1, *deviations.shape[-2:])
        return lambda a: abs2(deviations @ a.T).sum(axis=1)
    if "covariance" in values:
        covariance = values["covariance"][row]
        covariance = covariance.reshape(-1, *covariance.shape[-2:])
        return lambda a: np.sum((a @ covariance) * a.conj(), axis=-1).real.clip(0)
    return None
