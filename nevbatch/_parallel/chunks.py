"""How a batch is cut into chunks, and how many processes it is worth."""

import math
from dataclasses import dataclass

from .._records.settings import Settings
from .cores import usable_cores

MAX_CHUNK = 256
_TILE = 16  # the stages are vectorised over spectra, and waste time on fewer than this
_VALUES_PER_CHUNK = 1 << 20  # grid points and frequencies, summed over a chunk's spectra
_WORK_PER_WORKER = 400  # unsmoothed spectra of a common size that repay starting one process


@dataclass(frozen=True)
class Chunks:
    """`total` spectra in flat order, cut every `size`. The chunks are numbered from zero."""

    total: int
    size: int

    def __len__(self) -> int:
        return -(-self.total // self.size)

    def rows(self, number: int) -> range:
        return range(number * self.size, min((number + 1) * self.size, self.total))


def cut(total: int, n_frequencies: int, n_omega: int, pieces: int, orbitals: int = 1) -> Chunks:
    """About `pieces` chunks, or more where memory or `MAX_CHUNK` asks for it.

    Matrices of n `orbitals` are n consecutive spectra, and stay whole.
    """
    even_share = _TILE * math.ceil(total / (pieces * _TILE))
    fits_memory = _VALUES_PER_CHUNK // ((n_frequencies + n_omega) * orbitals)
    return whole_matrices(total, min(MAX_CHUNK, even_share, fits_memory), orbitals)


def whole_matrices(total: int, size: int, orbitals: int) -> Chunks:
    """Chunks of at most `size` spectra, but of one matrix at least."""
    return Chunks(total, max(size // orbitals, 1) * orbitals)


def default_workers(total: int, n_frequencies: int, settings: Settings) -> int:
    """Every usable core, but no more processes than the work repays."""
    size = 0.5 + settings.omega.size / 4000 + n_frequencies / 200
    on_gpu = settings.device == "cuda"  # then one core drives it, and Hardy smoothing runs there
    light = settings.smoothing == "none" or (on_gpu and settings.smoothing == "hardy")
    work = total * size * (1 if light else 5)
    return max(1, min(usable_cores() - on_gpu, int(work / _WORK_PER_WORKER)))
