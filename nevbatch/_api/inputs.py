"""What `solve` takes as data: arrays, an xarray array, or what `read` returned."""

import os
import warnings
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._io.source import Source
from .._records.arrays import Array
from .._records.axis import Axis, named_or_numbered
from .._records.errors import InputError
from .._records.matsubara import Matsubara, from_arrays

_MESH_NAMES = {
    **dict.fromkeys(("wn", "iwn", "iw", "w_n", "iw_n", "frequency", "freq", "matsubara")),
    **dict.fromkeys(("omega_n", "iomega", "iomega_n", "nu_n", "inu")),
    **dict.fromkeys(("tau", "τ"), "tau"),
    **dict.fromkeys(("l", "legendre"), "legendre"),
}


@dataclass(frozen=True, eq=False)
class Description:
    """The arguments of `solve` that say what the data are."""

    axis: Any = -1
    kind: str = "green"
    matrix: bool = False
    statistics: str = "fermion"
    moments: Any = None
    error: Any = None
    static: Any = None
    domain: str | None = None
    beta: Any = None
    bins: Any = None
    covariance: Any = None


@dataclass(frozen=True, eq=False)
class Batch:
    data: Matsubara
    shape: tuple[int, ...]
    axes: tuple[Axis, ...]
    kind: str
    matrix: bool
    statistics: str
    origin: dict[str, str] = field(default_factory=dict)  # for `Result.settings`


def stands_alone(first: Any, second: Any) -> bool:
    """Whether the first argument of `solve` is the whole input, and not its frequencies."""
    if isinstance(first, str | os.PathLike):
        raise InputError(f"To continue the file {first}, pass nevbatch.read({str(first)!r}).")
    if hasattr(first, "data_vars"):
        names = ", ".join(map(str, first.data_vars))
        raise InputError(f"This is an xarray Dataset; pass one of its arrays: {names}.")
    if isinstance(first, Source):
        return True
    return _is_xarray(first) and not _is_mesh(first, second)


def as_batch(wn: Any, g: Any, said: Description) -> Batch:
    """`wn` is None where `g` stands alone."""
    if isinstance(g, Source):
        return _from_source(g, said)
    if g is None:
        raise InputError("g is missing; pass wn and g, an xarray array, or what read returned.")
    axes: tuple[Axis, ...] = ()
    if _is_xarray(g) and (wn is None or isinstance(said.axis, str)):
        wn, axes, said = _from_xarray(wn, g, said)
    elif _is_xarray(g) and is_whole(said.axis) and -g.ndim <= said.axis < g.ndim:
        axes = tuple(_axis(g, dim) for dim in g.dims if dim != g.dims[said.axis])
    values, error = _frequency_last(g, said.error, said.axis)
    if said.domain in (None, "matsubara") and said.bins is None and said.covariance is None:
        if said.beta is not None:
            raise InputError("beta serves domain 'tau' or 'legendre'; for frequencies, omit it.")
        keywords = {name: getattr(said, name) for name in ("moments", "static", "statistics")}
        data = from_arrays(wn, values, error=error, matrix=said.matrix, **keywords)
        shape = values.shape[: -1 - said.matrix]
        return Batch(data, shape, axes[: len(shape)], said.kind, said.matrix, said.statistics)
    source = _mapped(wn, values, axes, replace(said, error=error))
    batch = _from_source(source, Description(kind=said.kind))
    return batch if axes else replace(batch, axes=())


def is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _from_source(source: Source, said: Description) -> Batch:
    known = {"kind": source.kind or said.kind, "matrix": source.matrix}
    known["statistics"] = source.statistics
    for name, default in ((f.name, f.default) for f in fields(said)):
        value = getattr(said, name)
        is_plain = isinstance(value, str | int | None)
        if not (is_plain and value in (default, known.get(name, default))):
            raise InputError(f"{name} describes the data; give it to read, not to solve.")
    data = source.read(np.arange(len(source)))
    kind = source.kind or said.kind
    origin = {name: text for name, text in {"unit": source.unit, **source.origin}.items() if text}
    return Batch(data, source.shape, source.axes, kind, source.matrix, source.statistics, origin)


def _mapped(points: Any, g: Array, axes: tuple[Axis, ...], said: Description) -> Source:
    """Arrays in another domain, or with bins or a covariance, go the way of a file's."""
    from .._io.domains.step import MAY_BE_BOSONIC, MAY_BE_FERMIONIC
    from .._io.memory import open_memory
    from .._io.options import ReadOptions
    from .read import in_python_terms, with_keywords

    if not isinstance(said.beta, Real | None):
        raise InputError(f"beta is {said.beta!r}; it must be a number.")
    axes, bins = named_or_numbered(axes, g.shape[:-1]), said.bins
    if is_whole(bins):
        along = said.axis % g.ndim
        if not -g.ndim <= bins < g.ndim or bins % g.ndim == along:
            raise InputError(f"bins is {bins}, which is no batch axis of g.")
        bins = axes[bins % g.ndim - (bins % g.ndim > along)].name
    names = ("error", "covariance", "static", "moments")
    arrays = {n: _as_array(n, getattr(said, n)) for n in names if getattr(said, n) is not None}
    options = ReadOptions(
        kind=said.kind,
        matrix=said.matrix,
        statistics=said.statistics,
        domain=said.domain,
        beta=None if said.beta is None else float(said.beta),
        bins=None if bins is None else str(bins),
    )
    with in_python_terms():
        source = open_memory(_as_array("wn", points), g, axes, options, arrays)
    for note in {MAY_BE_BOSONIC, MAY_BE_FERMIONIC} & set(source.notes):
        warnings.warn(with_keywords(note), stacklevel=4)
    return source


def _is_xarray(value: Any) -> bool:
    return hasattr(value, "dims") and hasattr(value, "coords") and hasattr(value, "dtype")


def _is_mesh(array: Any, g: Any) -> bool:
    """Whether an xarray array is a list of frequencies for `g`, rather than data of its own."""
    if array.ndim != 1 or g is None:
        return False
    is_coordinate = array.dims[0] not in array.coords or array.name == array.dims[0]
    grid = np.ndim(g) == 1 and not np.iscomplexobj(g) and np.asarray(g).dtype != object
    return is_coordinate or not grid


def _from_xarray(wn: Any, g: Any, said: Description) -> tuple[Any, tuple[Axis, ...], Description]:
    named = [dim for dim in g.dims if str(dim).lower() in _MESH_NAMES]
    named = [dim for dim in named if dim != "l"] or named
    if said.axis == Description.axis and len(named) == 1:
        along = named[0]
    elif is_whole(said.axis) and -g.ndim <= said.axis < g.ndim:
        along = g.dims[said.axis]
    elif isinstance(said.axis, str) and said.axis in g.dims:
        along = said.axis
    else:
        raise InputError(f"axis is {said.axis!r}, which is none of the dimensions {g.dims}.")
    if wn is None and along not in g.coords:
        raise InputError(
            f"The dimension {along} has no coordinate. Give it the frequencies as one, or name "
            "the right dimension with axis."
        )
    stated = {
        name: g.attrs[name]
        for name in ("kind", "statistics")
        if name in g.attrs and getattr(said, name) == getattr(Description, name)
    }
    domain = said.domain or _MESH_NAMES.get(str(along).lower())
    if domain in ("tau", "legendre") and said.beta is None:
        stated["beta"] = g.attrs.get("beta")
    if _is_xarray(said.error):
        if extra := set(said.error.dims) - set(g.dims):
            raise InputError(f"error has the dimension {extra.pop()}, which g lacks.")
        stated["error"] = said.error.broadcast_like(g).transpose(*g.dims)
    axes = tuple(_axis(g, dim) for dim in g.dims if dim != along)
    said = replace(said, axis=g.dims.index(along), domain=domain, **stated)
    return g[along].values if wn is None else wn, axes, said


def _axis(g: Any, dim: Any) -> Axis:
    values = g[dim].values
    points = values[:, None] if values.dtype.kind == "f" else None
    return Axis(str(dim), np.array([str(value) for value in values.tolist()]), points)


def _as_array(name: str, values: Any) -> Array:
    try:
        return np.asanyarray(values)
    except (TypeError, ValueError) as problem:
        raise InputError(f"{name} is not an array of numbers: {problem}.") from None


def _frequency_last(g: Any, error: Any, axis: Any) -> tuple[Array, Array | None]:
    """`g` with its frequency axis moved to the end, and `error` moved along with it."""
    g = _as_array("g", g)
    if g.ndim == 0:
        raise InputError("g is not an array; it must be (..., M), one value for each frequency.")
    if not (is_whole(axis) and -g.ndim <= axis < g.ndim):
        raise InputError(f"axis is {axis!r}, which is no axis of g, of shape {g.shape}.")
    if error is not None and (error := _as_array("error", error)).shape != (g.shape[axis],):
        padded = (1,) * (g.ndim - error.ndim) + error.shape
        if error.ndim > g.ndim or any(
            n not in (1, m) for n, m in zip(padded, g.shape, strict=True)
        ):
            raise InputError(
                f"error has shape {error.shape}, which does not broadcast to g's {g.shape}."
            )
        error = np.moveaxis(error.reshape(padded), axis, -1)
    return np.moveaxis(g, axis, -1), error
