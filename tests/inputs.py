"""Model data with known answers, and writers for the formats of other programs."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from nevbatch import InputError
from nevbatch._io.readers import ReadOptions, open_input

BETA = 8.0
N = np.arange(14)
WN = (2 * N + 1) * np.pi / BETA
BOTH_SIGNS = np.concatenate([-WN[::-1], WN])


def poles(shape, w=WN):
    """(*shape, M) causal functions of weight 1, each different from the others."""
    at = np.linspace(-0.9, 0.7, int(np.prod(shape))).reshape(*shape, 1)
    return 0.6 / (1j * w - at) + 0.4 / (1j * w + 1.1 - at / 3)


def hermitian(rng, *shape):
    a = rng.normal(size=(*shape, shape[-1])) + 1j * rng.normal(size=(*shape, shape[-1]))
    return (a + a.conj().swapaxes(-1, -2)) / 4


def resolvent(h, w):
    """(M, ..., n, n) the inverse of i w - h."""
    return np.linalg.inv(1j * w.reshape(-1, *[1] * h.ndim) * np.eye(h.shape[-1]) - h)


def in_time(h, tau):
    """(T, ..., n, n) the same function in imaginary time."""
    energies, vectors = np.linalg.eigh(h)
    g = -np.exp(-tau.reshape(-1, *[1] * energies.ndim) * energies) / (1 + np.exp(-BETA * energies))
    return np.einsum("...ia,t...a,...ja->t...ij", vectors, g, vectors.conj())


def diagonal(matrices):
    """(M, ..., n, n) to (..., n, M)."""
    return np.einsum("w...ii->...iw", matrices)


def as_pairs(z):
    return np.stack([z.real, z.imag], axis=-1)


def write(path, **datasets):
    """An HDF5 file; two underscores in a name stand for a slash."""
    with h5py.File(path, "w") as file:
        for name, values in datasets.items():
            file[name.replace("__", "/")] = values
    return Path(path)


def read(path, **options):
    """The source, and all its data."""
    source = open_input(Path(path), ReadOptions(**options))
    return source, source.read(np.arange(len(source)))


def assert_reads(path, expected, wn=WN, tolerance=1e-13, **options):
    source, data = read(path, **options)
    assert source.shape == expected.shape[:-1]
    np.testing.assert_allclose(data.wn, wn, rtol=1e-13)
    np.testing.assert_allclose(data.g.reshape(expected.shape), expected, rtol=0, atol=tolerance)
    return source, data


def assert_refused(path, pattern, **options):
    with pytest.raises(InputError, match=pattern) as refusal:
        read(path, **options)
    assert "\n" not in str(refusal.value)


def labels(source):
    return {axis.name: axis.labels.tolist() for axis in source.axes}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
