"""Made-up spectra that take every path through the kernels, for checks and benchmarks."""

import numpy as np

from ..._records.arrays import Array
from ..disks.specimen import specimen as made_up_interpolant
from ..smoothing.functions import functions_of, joined
from .arguments import Continuation


def specimen(n_spectra: int, max_steps: int) -> Continuation:
    """Random functions of both forms, with and without levels. Every third spectrum has none."""
    random, shape = np.random.default_rng(0), (n_spectra, 2, 5)

    def numbers() -> Array:
        return random.normal(size=shape) + 1j * random.normal(size=shape)

    levels, cuts = random.uniform(0.5, 2, (2, n_spectra, 2, 2))
    parts = [
        functions_of(numbers() - 3j, numbers(), numbers(), levels[:, :0]),
        functions_of(0.0, numbers().real, numbers().real, levels, cuts),
    ]
    fitted = np.arange(n_spectra)[:, None] % 3 < 2
    share, spread = random.dirichlet([1] * 4, (2, n_spectra)) * fitted
    functions = joined(parts, axis=1).weighted(share, spread).packed()
    frames = random.uniform(0, 0.5, (n_spectra, 4))
    hardy = 0.3 * numbers().reshape(n_spectra, -1)  # of falling orders, down to none
    hardy[np.arange(hardy.shape[1]) // 2 >= 5 - np.arange(n_spectra)[:, None]] = 0
    interpolant = made_up_interpolant(n_spectra, max_steps).chosen(functions.present, hardy)
    return Continuation(interpolant, functions, frames)
