"""A spectrum's result depends neither on its chunk, nor on its neighbours, nor on its process."""

import h5py
import numpy as np
import pytest
from runs import cli

import nevbatch
from nevbatch._examples.models import band
from nevbatch._records.layout import REQUIRED
from nevbatch._records.settings import CHOICES

WN = (2 * np.arange(-16, 20) + 1) * np.pi / 10  # both signs, and some without a partner
OMEGA = np.linspace(-9, 9, 121)


def mixed_batch():
    """Clean and noisy spectra, a pole and a failure, which take different paths and times."""
    g = band(1j * np.abs(WN), np.linspace(0, np.pi, 7))
    g[2] = 1 / (1j * np.abs(WN) - 0.3)
    g[4, 3] = np.nan
    noise = np.random.default_rng(0).normal(size=(2, WN.size, 2)) @ [1, 1j]
    g[[1, 5]] += noise * [[1e-4], [1e-7]]
    return np.where(WN < 0, g.conj(), g)


@pytest.mark.parametrize("smoothing", CHOICES["smoothing"])
def test_chunks_and_neighbours_change_nothing(tmp_path, smoothing):
    g, source, output = mixed_batch(), tmp_path / "in.h5", tmp_path / "out.h5"
    whole = nevbatch.solve(WN, g, OMEGA, eta=0.3, smoothing=smoothing, h_max=8, workers=1)
    assert np.isfinite(whole.rho).all(axis=1).tolist() == [i != 4 for i in range(7)]

    with h5py.File(source, "w") as file:
        file.update(wn=WN, g=g[::-1])
    flags = ("--omega", -9, 9, 121, "--eta", 0.3, "--smoothing", smoothing, "--h-max", 8)
    workers = 2 if smoothing == "hardy" else 1  # XLA has other thread pools in a worker
    assert cli("run", source, "-o", output, *flags, "--chunk-size", 3, "--workers", workers) == 3
    pieces = nevbatch.load(output)
    for name in REQUIRED:
        got, wanted = getattr(pieces, name)[::-1], getattr(whole, name)
        if wanted.dtype.kind in "fc":
            np.testing.assert_allclose(got, wanted, rtol=1e-12, atol=1e-12, err_msg=name)
        else:
            np.testing.assert_array_equal(got, wanted, name)


def test_shards_of_a_real_file_agree_on_the_grid_and_on_every_spectrum(tmp_path, data):
    green = data / "green" / "v1"
    run = ("run", green / "sim.h5", "--grid", green / "1e4.h5", "--k", "0:2", "-o")
    whole, pieces = tmp_path / "whole.h5", tmp_path / "pieces.h5"
    assert cli(*run, whole) == 0
    for shard in ("1/2", "0/2"):
        assert cli(*run, pieces, "--shard", shard, "--chunk-size", 3) == 0
    assert cli("merge", pieces) == 0
    whole, pieces = nevbatch.load(whole), nevbatch.load(pieces)
    assert (pieces.settings, pieces.omega.tolist()) == (whole.settings, whole.omega.tolist())
    np.testing.assert_allclose(pieces.green, whole.green, rtol=1e-12, atol=1e-12)
