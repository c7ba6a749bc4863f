"""Runs whose spectra belong together in matrices, or are bosonic."""

import numpy as np
import pytest
from runs import PARTS, assert_same, cli, part_files

import nevbatch
from nevbatch._examples.models import nambu, rice_mele, susceptibility

GRID = ("--omega", -5, 5, 51, "--eta", 0.3, "--workers", 1, "--device", "cpu")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_shards_and_a_resumed_run_keep_matrices_whole():
    assert cli("example", "matrix", "-o", "in.h5", "--k-count", 5, "--noise", 1e-6) == 0
    run = ("run", "in.h5", "--matrix", *GRID)
    assert cli(*run, "-o", "once.h5") == 0
    cut = (*run, "-o", "out.h5", "--chunk-size", 5)  # two matrices, and not two and a half
    assert cli(*cut, "--shard", "1/2") == 0
    assert 0 < len(part_files()) < 3
    assert cli(*cut) == 0
    assert not PARTS.exists()
    assert_same(nevbatch.load("out.h5"), nevbatch.load("once.h5"))


@pytest.mark.parametrize(
    ("name", "flags", "field", "model"),
    [
        ("matrix", ("--matrix",), "matrix", lambda z: rice_mele(z, np.pi * np.array([-1, 0]))),
        ("nambu", ("--matrix",), "matrix", nambu),
        ("susceptibility", (), "green", susceptibility),
    ],
)
def test_the_examples_give_their_models(name, flags, field, model):
    assert cli("example", name, "-o", "in.h5", *(("--k-count", 2) * (name == "matrix"))) == 0
    assert cli("run", "in.h5", "-o", "out.h5", *GRID, *flags) == 0
    result = nevbatch.load("out.h5")
    np.testing.assert_allclose(getattr(result, field), model(result.omega + 0.3j), atol=1e-3)
