"""The least error that values have from how they were stored."""

import numpy as np

from ..._records.arrays import Array

_DOUBLE = 2e-16
_SINGLE = float(np.finfo(np.float32).eps) / 4
_DIGITS = np.arange(11, 2, -1)  # that a text file may have kept
_WITNESSES = 8  # imaginary parts that must all be short


def rounding_error(g: Array) -> Array:
    """(B, M) for g (B, M), which may once have been single precision, or text with few digits."""
    size = np.abs(g)
    relative = np.full(len(g), _DOUBLE)
    if g.shape[1] >= _WITNESSES:
        some = g.imag[:, np.linspace(0, g.shape[1] - 1, _WITNESSES).astype(int)]
        mantissa = np.abs(some) / 10 ** np.floor(np.log10(np.abs(some)))
        for digits in _DIGITS:
            scaled = mantissa * 10.0 ** (digits - 1)
            short = (np.abs(scaled - np.rint(scaled)) <= 1e-15 * scaled).all(axis=1)
            if not short.any():
                break
            relative[short] = 10.0**-digits
        single = (some == some.astype(np.float32)).all(axis=1)
        relative[single] = np.maximum(relative[single], _SINGLE)
    return relative[:, None] * np.maximum(size, 1e-6 * size.max(axis=1, keepdims=True))
