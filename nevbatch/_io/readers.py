"""Opening any input file: detect its format, then apply the options that all formats share."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._records.errors import InputError
from .._records.settings import CHOICES
from .containers.stored_array import StoredArray
from .detection import detect
from .domains.meshes import DOMAINS, ImaginaryTime
from .domains.step import on_frequencies
from .kind_check import check_tail
from .monte_carlo import averaged, with_covariance
from .options import ReadOptions, flag, is_number
from .plausibility import check_plausible
from .raw import RawInput, Values, conjugated
from .references import open_reference
from .source import Source
from .subset import NAMED_AXES, selected
from .supplements import supplemented

_COMMON = (
    "kind",
    "matrix",
    "statistics",
    "domain",
    "bins",
    "covariance",
    "error",
    "moments",
    "static",
    "k_points",
    "k_weights",
    "select",
    *NAMED_AXES,
)
_NEGATED = "The values were negated. If the file holds conj G and not -G, use --conjugate instead."


def open_input(path: Path, options: ReadOptions) -> Source:
    """Open an input of any format. `Source.kind` is the option if given, else the file's."""
    path = Path(path)
    check_options(options)
    format = detect(path, options)
    accepted = (*format.options, *["conjugate"] * ("negate" in format.options))
    if unused := [flag(name) for name in options.given() if name not in (*_COMMON, *accepted)]:
        raise InputError(
            f"{path} is {format.title}, to which {' and '.join(unused)} cannot apply. "
            f"Leave {'them' if len(unused) > 1 else 'it'} out."
        )
    raw = format.open(path, options)
    if "error" in accepted:  # the reader has taken it
        options = replace(options, error=None)

    def array(option: str) -> StoredArray | None:
        reference = getattr(options, option)
        return reference and open_reference(reference, path, exact=option == "moments")

    raw = prepare(str(path), raw, options, array, may_be_unnormalised="overlap" in accepted)
    source = selected(_with_k_mesh(path, raw, options), options)
    source.read(np.zeros(1, dtype=int))  # faults that all spectra share show now, not mid-run
    return source


def check_options(options: ReadOptions) -> None:
    for name, choices in (CHOICES | {"domain": DOMAINS}).items():
        if (value := getattr(options, name, None)) not in (None, *choices):
            raise InputError(f"{name} is {value!r}; choose one of {', '.join(choices)}.")
    if options.error is not None and is_number(options.error) and float(options.error) < 0:
        raise InputError(f"--error is {options.error}; a standard error cannot be negative.")
    rivals = [flag(name) for name in ("error", "bins", "covariance") if name in options.given()]
    if len(rivals) > 1:
        raise InputError(f"{' and '.join(rivals)} each give the errors; keep one of them.")


def prepare(
    name: str,
    raw: RawInput,
    options: ReadOptions,
    array: Callable[[str], StoredArray | None],
    may_be_unnormalised: bool = False,
) -> RawInput:
    """From what a reader found to plausible data on frequencies. `array` opens an option's."""
    if 0 in raw.shape:
        raise InputError(f"{name} holds no spectra: their shape is {raw.shape}.")
    _check_agreement(name, raw, options)
    raw = replace(raw, statistics=options.statistics or raw.statistics)
    if options.bins is not None:
        raw = averaged(name, raw, options.bins)
    if options.matrix and raw.matrices is None:
        raise InputError(
            f"{name} holds no square matrices: its spectra have the shape {raw.shape}, and no "
            "off-diagonal elements. Leave out --matrix, or name the two orbital axes with --axes."
        )
    if (covariance := array("covariance")) is not None:
        raw = with_covariance(raw, covariance, options.matrix)
    raw = supplemented(raw, options.matrix, error=array("error")).mapped(_real_errors)
    lacks_static = raw.domain is not None
    raw = _converted(on_frequencies(name, raw, options), options)
    check_plausible(name, raw, options.negate or options.conjugate)
    remarks = check_tail(name, raw, options.kind, may_be_unnormalised)
    raw = replace(raw, kind=options.kind or raw.kind, notes=(*raw.notes, *remarks))
    if (static := array("static")) is not None and raw.kind != "self-energy":
        raise InputError("--static applies to a self-energy; add --kind self-energy.")
    raw = supplemented(raw, options.matrix, static=static, moments=array("moments"))
    return raw.mapped(_with_static) if lacks_static else raw


def _with_static(values: Values) -> Values:
    """In time a static part is a delta function, which no mesh holds."""
    if "static" not in values:
        return values
    return values | {"g": values["g"] + np.asarray(values["static"])[..., None]}


def _check_agreement(name: str, raw: RawInput, options: ReadOptions) -> None:
    if options.statistics and raw.statistics and options.statistics != raw.statistics:
        raise InputError(
            f"{name} says that its function is {raw.statistics}ic, not {options.statistics}ic. "
            "Leave out --statistics."
        )
    in_time = isinstance(raw.domain, ImaginaryTime)
    found = "matsubara" if raw.domain is None else "tau" if in_time else "legendre"
    if options.domain not in (None, found, raw.stored_domain):
        raise InputError(
            f"{name}: the domain of {raw.description} is {raw.stored_domain or found}, not "
            f"{options.domain}. Leave out --domain, or choose another --dataset."
        )


def _real_errors(values: Values) -> Values:
    """A complex error holds those of Re and Im."""
    if "error" in values and np.iscomplexobj(values["error"]):
        return values | {"error": np.abs(values["error"])}
    return values


def _converted(raw: RawInput, options: ReadOptions) -> RawInput:
    if options.negate:
        raw = raw.mapped(lambda values: values | {"g": -values["g"]})
        raw = replace(raw, notes=(*raw.notes, _NEGATED))
    if options.conjugate:
        raw = replace(raw.mapped(conjugated), notes=(*raw.notes, "The values were conjugated."))
    return raw


def _with_k_mesh(path: Path, raw: RawInput, options: ReadOptions) -> RawInput:
    axes = {axis.name: axis for axis in raw.axes}
    for field, reference in (("points", options.k_points), ("weights", options.k_weights)):
        if reference is None:
            continue
        if "k" not in axes:
            raise InputError(f"--k-{field} needs an axis named k; name the axes with --axes.")
        array, count = open_reference(reference, path), len(axes["k"].labels)
        ranks = (1, 2) if field == "points" else (1,)
        if array.shape[:1] != (count,) or len(array.shape) not in ranks or array.is_complex:
            raise InputError(
                f"{array.name} has shape {array.shape}, but --k-{field} needs real {field} "
                f"for {count} k-points."
            )
        values = array.whole().astype(float)
        if field == "points":
            axes["k"] = replace(axes["k"], points=values.reshape(count, -1))
        else:
            axes["k"] = replace(axes["k"], weights=values)
    return replace(raw, axes=tuple(axes.values()))
