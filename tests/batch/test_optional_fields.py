"""The arrays that only some results have, from a chunk to `solve` and to the file."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from runs import (
    PARTS,
    RUN,
    WN,
    assert_same,
    cli,
    folder,  # noqa: F401
    model,
    refusal,
    solve,
    write_input,
)

import nevbatch
from nevbatch._batch import identity
from nevbatch._engine import pipeline
from nevbatch._records.layout import FIELDS

pytestmark = pytest.mark.usefixtures("folder")


def test_the_table_lists_the_arrays_of_a_result():
    assert set(vars(solve())) == {*FIELDS, "omega", "settings", "axes"}


def test_arrays_that_some_chunks_lack_are_blank_there(monkeypatch):
    assess = pipeline.assess

    def with_more(*arguments):
        result = assess(*arguments)
        rows = result.green[:, None] * np.arange(1, 4)[:, None]
        return replace(result, uncertainty=result.rho / 8, n_outliers=result.n_nodes, matrix=rows)

    monkeypatch.setattr(pipeline, "assess", with_more)
    g = model(1j * WN)
    g.reshape(24, -1)[[*range(11), *range(15, 20)]] = np.nan  # chunks 0, 1 and 3, and a spectrum
    write_input(g=g)
    assert cli(*RUN) == 3
    result = nevbatch.load("out.h5")
    assert_same(result, solve(g))
    assert np.isfinite(result.rho).all(axis=-1).sum() == 8
    np.testing.assert_array_equal(result.uncertainty, result.rho / 8, strict=True)
    np.testing.assert_array_equal(result.n_outliers, result.n_nodes, strict=True)
    np.testing.assert_array_equal(result.matrix[..., 1, :], 2 * result.green, strict=True)
    assert result.matrix.shape == (2, 4, 3, 3, 61)
    assert result.rho_over_omega is None

    with h5py.File("out.h5", "r+") as file:
        file["rho_over_omega"] = np.zeros(3)
    with pytest.raises(nevbatch.InputError, match=r"damaged.*/rho_over_omega"):
        nevbatch.load("out.h5")


def test_parts_of_another_version_are_kept_and_can_be_merged(monkeypatch, capsys):
    def run_older(shard):
        with monkeypatch.context() as older:
            older.setattr(identity, "_VERSIONS", {"the nevbatch version": "0.1.0"})
            assert cli(*RUN, "--shard", shard) == 0

    run_older("0/2")
    before = {path: path.read_bytes() for path in PARTS.iterdir()}
    assert "another version of nevbatch" in refusal(capsys, *RUN)
    assert {path: path.read_bytes() for path in PARTS.iterdir()} == before
    run_older("1/2")
    assert cli("merge", "out.h5") == 0
    assert_same(nevbatch.load("out.h5"), solve())
