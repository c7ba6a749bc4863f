"""Which axis of a plain array is the frequency, and which two, if any, form a matrix."""

from dataclasses import dataclass, replace

import numpy as np

from ..._records.arrays import Array
from ..._records.axis import Axis, numbered
from ..._records.errors import InputError
from ..containers.stored_array import StoredArray
from ..options import ReadOptions
from ..raw import Index, OptionsNeeded

_FREQUENCY = "frequency"
_DOMAINS = {_FREQUENCY: None, "tau": "tau", "legendre": "legendre"}
FEWEST_GUESSED = 8  # a shorter axis is not taken for the mesh unless the user says so
_CLEAR_FALL = 1.5  # the largest |Im G| on an axis, over the largest on its last quarter


@dataclass(frozen=True)
class Layout:
    """A name for each axis of the data. The name that appears twice marks the matrix.

    One that appears four times marks a two-particle function, whose elements (a, a, b, b) form the
    matrix. With `whole`, the matrix is the last batch axis, wherever it is stored.
    """

    names: tuple[str, ...]
    shape: tuple[int, ...]
    whole: bool = False

    @property
    def frequency(self) -> int:
        return self.names.index(_FREQUENCY)

    @property
    def matrix(self) -> str | None:
        return next((name for name in self.names if self.names.count(name) > 1), None)

    @property
    def batch(self) -> dict[str, int]:
        """The lengths of the batch axes, on which the matrix counts once."""
        pairs = zip(self.names, self.shape, strict=True)
        ordered = sorted(pairs, key=lambda pair: self.whole and pair[0] == self.matrix)
        return {name: size for name, size in ordered if name != _FREQUENCY}

    @property
    def lead(self) -> dict[str, int]:
        return {name: size for name, size in self.batch.items() if name != self.matrix}

    def axes(self) -> tuple[Axis, ...]:
        return tuple(numbered(name, length) for name, length in self.batch.items())

    def named(self, index: Index) -> dict[str, Array]:
        return dict(zip(self.batch, index, strict=True))

    def rows(self, array: StoredArray, at: dict[str, Array]) -> Array:
        """(B, M, the axes not in `at`...) from an array that broadcasts to the data."""
        fixed = {a: at[n] % array.shape[a] for a, n in enumerate(self.names) if n in at}
        free = [a for a in range(len(self.names)) if a not in fixed]
        rows = array.rows(fixed)
        rows = np.broadcast_to(rows, (len(rows), *(self.shape[a] for a in free)))
        return np.moveaxis(rows, 1 + free.index(self.frequency), 1)

    def matrices(self, array: StoredArray, lead: Index) -> Array:
        """(B, n, n, M)"""
        rows = self.rows(array, dict(zip(self.lead, lead, strict=True)))
        return np.einsum("bwij->bijw" if rows.ndim == 4 else "bwiijj->bijw", rows)


def stated_domain(options: ReadOptions) -> str | None:
    """The domain that --domain, --tau or a name in --axes gives."""
    names = [name.strip() for name in (options.axes or "").split(",")]
    named = None if _FREQUENCY in names else next(filter(None, map(_DOMAINS.get, names)), None)
    return options.domain or ("tau" if options.tau is not None else named)


def find_layout(data: StoredArray, wn: Array | None, options: ReadOptions) -> Layout:
    """The layout that the options state, or else the only one that the data allow."""
    if options.axes is not None:
        layout = _stated(data, options.axes)
        if options.frequency_axis not in (
            None,
            layout.frequency,
            layout.frequency - len(data.shape),
        ):
            raise InputError("--axes and --frequency-axis disagree; give only one of them.")
    else:
        layout = _inferred(data, _frequency_axis(data, wn, options), options)
    data.check_lengths(layout.frequency)
    if wn is not None and data.shape[layout.frequency] != wn.size and _in_time(options):
        raise InputError(_mismatch(data, wn))
    if wn is not None and data.shape[layout.frequency] != wn.size:
        raise InputError(
            f"{data.name} has shape {data.shape}, but there are {wn.size} frequencies. "
            f"Its frequency axis, {layout.frequency}, must have that length."
        )
    return replace(layout, whole=options.matrix and layout.matrix is not None)


def _in_time(options: ReadOptions) -> bool:
    return options.domain in ("tau", "legendre")


def _mismatch(data: StoredArray, points: Array) -> str:
    return (
        f"{data.name} has shape {data.shape}, which does not match a mesh of {points.size} points. "
        "Give the tau mesh on which the data were computed."
    )


def _stated(data: StoredArray, text: str) -> Layout:
    names = tuple(name.strip() for name in text.split(","))
    if _FREQUENCY not in names:
        names = tuple(_FREQUENCY if name in _DOMAINS else name for name in names)
    repeats = [names.count(name) for name in set(names) if names.count(name) > 1]
    valid = names.count(_FREQUENCY) == 1 and repeats in ([], [2], [4]) and "" not in names
    if len(names) != len(data.shape) or not valid:
        raise InputError(
            f"--axes {text} does not describe {data.name}, of shape {data.shape}. Give "
            f"{len(data.shape)} names with commas: '{_FREQUENCY}' or 'tau' once, and one name "
            "twice if those two axes form a matrix."
        )
    layout = Layout(names, data.shape)
    if len({n for name, n in zip(names, data.shape, strict=True) if name == layout.matrix}) > 1:
        raise InputError(
            f"The two axes named {layout.matrix} differ in length: {data.name} has shape "
            f"{data.shape}. Only a square matrix has a diagonal to continue."
        )
    return layout


def _frequency_axis(data: StoredArray, wn: Array | None, options: ReadOptions) -> int:
    rank, stated = len(data.shape), options.frequency_axis
    if stated is not None:
        if not -rank <= stated < rank:
            raise InputError(f"{data.name} has shape {data.shape}, with no axis {stated}.")
        return stated % rank
    fits = [a for a, n in enumerate(data.shape) if (n > 1 if wn is None else n == wn.size)]
    fits = [a for a in fits if options.bins not in (str(a), f"axis{a}")]
    if _in_time(options):
        if not fits and wn is not None:
            raise InputError(_mismatch(data, wn))
        fits = [a for a in fits if data.shape[a] >= FEWEST_GUESSED] or fits
    if len(fits) == 1 or rank == 1:
        return fits[0] if fits else 0
    if not fits and wn is not None:
        raise InputError(
            f"{data.name} has shape {data.shape}, but there are {wn.size} frequencies. "
            "One of its axes must have that length."
        )
    raise OptionsNeeded(
        f"{data.name} has shape {data.shape}, and more than one axis could be the frequency. "
        "Name it with --frequency-axis, counting from 0.",
        [{"frequency_axis": axis} for axis in (_likeliest(data, fits) if wn is None else fits)],
    )


def _likeliest(data: StoredArray, axes: list[int]) -> list[int]:
    """The axis along which Im G clearly dies away, if there is one; else the longest."""
    falls = {}
    for axis in axes:
        corner = {a: np.array([n - 1]) for a, n in enumerate(data.shape) if a != axis}
        line = np.abs(data.rows(corner)[0].imag)
        with np.errstate(all="ignore"):
            falls[axis] = line.max() / line[-max(line.size // 4, 1) :].max()
    steep = [axis for axis in axes if falls[axis] > _CLEAR_FALL]
    return steep if len(steep) == 1 else [a for a in axes if data.shape[a] == max(data.shape)]


def _inferred(data: StoredArray, frequency: int, options: ReadOptions) -> Layout:
    names = [_FREQUENCY if a == frequency else f"axis{a}" for a in range(len(data.shape))]
    plain = Layout(tuple(names), data.shape)
    others = [a for a in range(len(names)) if a != frequency]
    others = [a for a in others if options.bins not in (str(a), f"axis{a}")]
    last = others[-2:]
    if len(last) < 2 or last[1] != last[0] + 1 or data.shape[last[0]] != data.shape[last[1]]:
        if options.matrix:
            raise InputError(
                f"{data.name} has shape {data.shape}, which besides its axis {frequency} does not "
                "end in a square matrix. Give the two orbital axes one name in --axes, or leave "
                "out --matrix."
            )
        return plain
    four = [data.shape[a] for a in others[-4:]] == [data.shape[last[0]]] * 4
    two_particle = four and options.statistics == "boson"
    for axis in others[-4:] if two_particle else last:
        names[axis] = "orbital"
    square = Layout(tuple(names), data.shape)
    stated = options.matrix or options.overlap is not None
    if stated or two_particle or _has_off_diagonal(data, square, options):
        return square
    choices = [",".join(layout.names) for layout in (plain, square)]
    raise OptionsNeeded(
        f"{data.name} has shape {data.shape}, and its axes {last[0]} and {last[1]} may or may not "
        f"form a matrix. For every element give --axes {choices[0]}; for the diagonal, "
        f"--axes {choices[1]}.",
        [{"axes": choice} for choice in choices],
    )


def _has_off_diagonal(data: StoredArray, square: Layout, options: ReadOptions) -> bool:
    """Whether the first matrix has an element that is clearly no spectrum of its own.

    Im G of a spectrum follows that of the diagonal in sign, and roughly in size where the
    diagonal is smallest, which is in its 1/w tail. In time, that tail is G(0) + G(beta).
    """
    first = square.rows(data, {name: np.zeros(1, dtype=int) for name in square.lead})[0]
    imag = first.real if options.statistics == "boson" else first.imag
    if options.domain == "tau":
        imag = (first[:1] + first[-1:]).real
    if imag.shape[-1] == 1:
        return True
    with np.errstate(all="ignore"):
        diagonal = np.einsum("wii->wi", imag)
        trace = diagonal.sum(axis=1)
        tail = np.argsort(np.abs(trace))[: max(len(trace) // 4, 1)]
        scale = np.sign(trace[tail]) * np.abs(diagonal[tail]).min(axis=1)
        ratios = np.median(imag[tail] / scale[:, None, None], axis=0)
    off = ratios[~np.eye(len(ratios), dtype=bool)]
    return bool(np.isfinite(off).all() and np.mean(off < 0.05) > 0.5)
