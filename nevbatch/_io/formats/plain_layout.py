"""Which axis of a plain array is the frequency, and which two, if any, form a matrix."""

from dataclasses import dataclass

import numpy as np

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..._records.result import Axis
from ..containers.stored_array import StoredArray
from ..options import ReadOptions
from ..raw import Index, OptionsNeeded, numbered

_FREQUENCY = "frequency"
_CLEAR_FALL = 1.5  # the largest |Im G| on an axis, over the largest on its last quarter


@dataclass(frozen=True)
class Layout:
    """A name for each axis of the data. The name that appears twice marks the matrix."""

    names: tuple[str, ...]
    shape: tuple[int, ...]

    @property
    def frequency(self) -> int:
        return self.names.index(_FREQUENCY)

    @property
    def matrix(self) -> str | None:
        return next((name for name in self.names if self.names.count(name) == 2), None)

    @property
    def batch(self) -> dict[str, int]:
        """The lengths of the batch axes, on which the matrix counts once."""
        return {n: size for n, size in zip(self.names, self.shape, strict=True) if n != _FREQUENCY}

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
        layout = _inferred(data, _frequency_axis(data, wn, options.frequency_axis), options)
    if wn is not None and data.shape[layout.frequency] != wn.size:
        raise InputError(
            f"{data.name} has shape {data.shape}, but there are {wn.size} frequencies. "
            f"Its frequency axis, {layout.frequency}, must have that length."
        )
    return layout


def _stated(data: StoredArray, text: str) -> Layout:
    names = tuple(name.strip() for name in text.split(","))
    repeats = len(names) - len(set(names))
    if len(names) != len(data.shape) or names.count(_FREQUENCY) != 1 or repeats > 1 or "" in names:
        raise InputError(
            f"--axes {text} does not describe {data.name}, of shape {data.shape}. Give "
            f"{len(data.shape)} names with commas: '{_FREQUENCY}' once, and one name twice "
            "if those two axes form a matrix."
        )
    layout = Layout(names, data.shape)
    if len({n for name, n in zip(names, data.shape, strict=True) if name == layout.matrix}) > 1:
        raise InputError(
            f"The two axes named {layout.matrix} differ in length: {data.name} has shape "
            f"{data.shape}. Only a square matrix has a diagonal to continue."
        )
    return layout


def _frequency_axis(data: StoredArray, wn: Array | None, stated: int | None) -> int:
    rank = len(data.shape)
    if stated is not None:
        if not -rank <= stated < rank:
            raise InputError(f"{data.name} has shape {data.shape}, with no axis {stated}.")
        return stated % rank
    fits = [a for a, n in enumerate(data.shape) if (n > 1 if wn is None else n == wn.size)]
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
    last = [a for a in range(len(names)) if a != frequency][-2:]
    if len(last) < 2 or last[1] != last[0] + 1 or data.shape[last[0]] != data.shape[last[1]]:
        return plain
    names[last[0]] = names[last[1]] = "orbital"
    square = Layout(tuple(names), data.shape)
    if options.overlap is not None or _has_off_diagonal(data, square):
        return square
    choices = [",".join(layout.names) for layout in (plain, square)]
    raise OptionsNeeded(
        f"{data.name} has shape {data.shape}, and its axes {last[0]} and {last[1]} may or may not "
        f"form a matrix. For every element give --axes {choices[0]}; for the diagonal, "
        f"--axes {choices[1]}.",
        [{"axes": choice} for choice in choices],
    )


def _has_off_diagonal(data: StoredArray, square: Layout) -> bool:
    """Whether the first matrix has an element that is clearly no spectrum of its own.

    Im G of a spectrum follows that of the diagonal in sign, and roughly in size where the
    diagonal is smallest, which is in its 1/w tail.
    """
    at = {name: np.zeros(1, dtype=int) for name in square.batch if name != square.matrix}
    imag = square.rows(data, at)[0].imag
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
