"""`nevbatch run` from start to end: flags, summary, exit status and refusals."""

import os
import re
import shutil
from dataclasses import fields
from pathlib import Path

import h5py
import numpy as np
import pytest
from runs import (
    FLAGS,
    PARTS,
    RUN,
    WN,
    assert_finished,
    assert_same,
    cli,
    folder,  # noqa: F401
    model,
    refusal,
    solve,
    write_input,
)

import nevbatch
from nevbatch._batch.parts import Parts
from nevbatch._engine.devices import resolve_device
from nevbatch._records.settings import Settings

pytestmark = pytest.mark.usefixtures("folder")
BARE = ("run", "in.h5", "-o", "out.h5", "--smoothing", "none")


def test_the_file_holds_what_solve_returns(capsys):
    assert cli(*RUN) == 0
    assert_finished()
    out = capsys.readouterr().out
    assert "24 spectra, rho of shape (2, 4, 3, 61)" in out
    assert "Smoothing: none (24)" in out
    assert sorted(path.name for path in Path().iterdir()) == ["in.h5", "out.h5"]


def test_a_single_spectrum():
    write_input(g=(g := model(1j * WN)[1, 2, 0]))
    assert cli(*RUN) == 0
    assert_same(nevbatch.load("out.h5"), solve(g))


def test_every_setting_is_a_flag_and_is_recorded():
    wanted = {
        "eta": 0.3,
        "smoothing": "none",
        "selection": "prefix",
        "kind": "self-energy",
        "device": "cpu",
        "sum_rule": 1.0,
        "lam": 0.02,
        "h_max": 7,
        "iterations": 8,
        "initial_iterations": 9,
        "precision": 192,
        "max_frequency": 30.0,
    }
    # The last two need other data, and have tests of their own.
    assert {"omega", *wanted, "matrix", "statistics"} == {f.name for f in fields(Settings)}
    flags = [
        f"--{'lambda' if name == 'lam' else name.replace('_', '-')}={value}"
        for name, value in wanted.items()
    ]
    assert cli(*BARE, *flags, "--omega", -4, 4, 20, "--mesh", "log", "--static", 0) == 0
    result = nevbatch.load("out.h5")
    reading = {"input": "in.h5", "input_options": "--kind self-energy --static 0"}
    assert result.settings == wanted | reading | {"matrix": False, "statistics": "fermion"}
    np.testing.assert_allclose(result.omega[10:], np.geomspace(1e-5, 4, 10))


def test_hardy_flags_are_not_ignored_in_silence(capsys):
    assert cli(*RUN, "--sum-rule", 2, "--lambda", 0.1) == 0
    assert "Only Hardy smoothing uses --sum-rule and --lambda;" in capsys.readouterr().out
    assert cli(*RUN, "--overwrite", "--sum-rule", 2, "--lambda", 0.1, "--h-max", 8) == 0
    assert "uses --sum-rule, --lambda and --h-max;" in capsys.readouterr().out
    assert cli(*RUN, "--overwrite") == 0
    assert "Hardy" not in capsys.readouterr().out


def test_the_device_is_recorded_as_it_was_resolved():
    assert cli(*RUN, "--device", "auto") == 0
    assert nevbatch.load("out.h5").settings["device"] == resolve_device("auto", "none") != "auto"


@pytest.mark.parametrize("given", [(), ("--eta", 0.002), ("--omega", -2, 2, 41), ("--mesh", "log")])
def test_the_printed_choice_repeats_the_run(capsys, given):
    write_input(g=model(1j * WN)[0, 0])
    assert cli(*BARE, *given) == 0
    chosen = re.search("Chose (.*)", capsys.readouterr().out)[1].split()
    first = nevbatch.load("out.h5")
    assert cli(*BARE, *given, *chosen, "--overwrite") == 0
    assert "Chose" not in capsys.readouterr().out
    assert_same(nevbatch.load("out.h5"), first)


def test_spectra_without_a_result_give_status_3_and_are_explained(capsys):
    g = model(1j * WN)
    g[1, 0, 2, 3], g[0, 3, 1], g[1, 3, 1] = np.nan, 0, 0
    write_input(g=g)
    assert cli(*RUN) == 3
    out = capsys.readouterr().out
    assert "NOT_FINITE: 1 spectrum, with no result; first at axis0=1, axis1=0, axis2=2" in out
    assert "ALL_ZERO: 2 spectra, with no result; first at axis0=0, axis1=3, axis2=1" in out
    assert nevbatch.Status.ALL_ZERO.message in out
    assert nevbatch.Status.ALL_ZERO.remedy in out
    assert_same(nevbatch.load("out.h5"), solve(g))


def test_weight_outside_the_window_is_reported(capsys):
    write_input(g=0.75 / (1j * WN) + 0.25 / (1j * WN - 8))
    assert cli(*RUN) == 0
    missing = float(nevbatch.load("out.h5").missing_weight)
    assert 0.2 < missing < 0.32  # the far pole, and the tails of the near one
    assert f"Up to {missing:.1%} of a spectrum's weight" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (("--eta", 0), "eta is 0.0"),
        (("--eta", "nan"), "eta is nan"),
        (("--omega", 3, -3, 10), "MIN below MAX"),
        (("--omega", "-inf", 3, 10), "finite"),
        (("--omega", -3, 3, 1), "N must be"),
        (("--omega", -3, 3, 10**12), "limit of 1,000,000"),
        (("--omega", -2, 3, 10, "--mesh", "log"), "MIN must be -MAX"),
        (("--mesh", "tan"), "linear, log"),
        (("--smoothing", "best"), "choose one of"),
        (("--precision", 10**6), "from 128 to"),
        (("--executor", "ray"), "mpi, dask"),
        (("--executor", "mpi", "--workers", 2), "omit --workers"),
        (("--shard", "2/2"), "0 to N - 1"),
        (("-o", "nowhere/out.h5"), "nowhere does not exist"),
        (("-o", ".", "--overwrite"), "not a file"),
        (("-o", "x" * 300), "too long"),
    ],
)
def test_refusals_leave_no_trace(capsys, more, words):
    assert words in refusal(capsys, *RUN, *more)
    assert [path.name for path in Path().iterdir()] == ["in.h5"]


def test_a_missing_input_is_refused(capsys):
    assert "absent.h5" in refusal(capsys, "run", "absent.h5", "-o", "out.h5")


def test_an_output_is_replaced_only_on_request(capsys):
    Path("out.h5").write_text("precious")
    assert "--overwrite" in refusal(capsys, *RUN)
    assert cli(*RUN, "--shard", "0/1", "--overwrite") == 0
    assert "--overwrite" in refusal(capsys, "merge", "out.h5")
    assert Path("out.h5").read_text() == "precious"
    assert cli("merge", "out.h5", "--overwrite") == 0
    assert_finished()


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_never_overwritten(capsys, link):
    link("in.h5", "out.h5")
    assert "never overwritten" in refusal(capsys, *RUN, "--overwrite")


def test_an_output_that_cannot_fit_is_refused_before_any_work(capsys):
    with h5py.File("in.h5", "w") as file:
        file["wn"] = WN
        file.create_dataset("g", (1000, 1000, 100, WN.size), complex, chunks=(1, 1, 100, WN.size))
        file["g"][0, 0] = model(1j * WN)[0, 0, 0]
    message = refusal(capsys, "run", "in.h5", "-o", "out.h5", *FLAGS, "--omega", -3, 3, 10**6)
    assert "8.0 PB" in message
    assert not PARTS.exists()


def test_an_input_that_changes_in_mid_run_is_refused(capsys, monkeypatch):
    write = Parts.write
    write_input("other.h5", 0.5 * model(1j * WN))

    def write_and_meddle(*arguments):
        write(*arguments)
        shutil.copy2("other.h5", "in.h5")
        os.utime("in.h5", (0, 0))

    monkeypatch.setattr(Parts, "write", write_and_meddle)
    assert "changed while it was being read" in refusal(capsys, *RUN)
