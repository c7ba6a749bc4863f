"""`nevbatch bare` and `nevbatch hamburger`."""

from pathlib import Path

import numpy as np
import pytest
from runs import cli, refusal
from scipy.special import voigt_profile

import nevbatch
from nevbatch._cli.nevanlinna_jl_steps import _read_spectrum
from nevbatch._examples.models import PAPER_MODELS, sparse_frequencies

WN = sparse_frequencies(100.0)[:44:2]  # few enough to pass the Pick test together
G = PAPER_MODELS["two-peak"](1j * WN)
TWO_PEAK = [(0.8, -1, 1), (0.2, 3, 0.7)]
KEYS = {
    "N_real": 200,
    "w_max": 8.0,
    "eta": 0.05,
    "sum_rule": 1.0,
    "H_max": 4,
    "iter_tol": 1000,
    "lambda": 1e-4,
}
BARE = ("bare", "in.dat", "config.toml", "out.dat")
HAMBURGER = ("hamburger", "in.dat", "moments.dat", "config.toml", "out.dat")


@pytest.fixture(autouse=True)
def in_folder_with_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_input(WN, G)
    write_keys()


def write_input(wn, *spectra):
    columns = [part for g in spectra for part in (g.real, g.imag)]
    np.savetxt("in.dat", np.column_stack([wn, *columns]), fmt="%.70g", delimiter="\t")


def write_keys(**changes):
    lines = {"basic": "", "option": ""}
    for key, value in (KEYS | changes).items():
        if value is not None:
            lines["basic" if key in KEYS else "option"] += f"{key} = {str(value).lower()}\n"
    Path("config.toml").write_text("".join(f"[{name}]\n{text}" for name, text in lines.items()))


def continued(command=BARE, **changes):
    write_keys(**changes)
    assert cli(*command, "--overwrite") == 0
    return np.loadtxt("out.dat", delimiter="\t").T


def distance(table, peaks, eta):
    omega, rho = table
    exact = sum(weight * voigt_profile(omega - at, sigma, eta) for weight, at, sigma in peaks)
    return np.trapezoid(np.abs(rho - exact), omega)


def test_golden_spectrum_of_the_original_code(data, capsys):
    golden = data / "nevanlinna_jl" / "golden"
    keys = {"N_real": 6000, "w_max": 10, "eta": 0.001, "optimization": False, "verbose": True}
    got = continued(("bare", golden / "green.dat", "config.toml", "out.dat"), **keys)
    np.testing.assert_allclose(got, np.loadtxt(golden / "out_spec.dat").T, rtol=0, atol=1e-10)
    assert "33 of 38" in capsys.readouterr().out


def test_golden_phi_of_the_original_code(data):
    golden = data / "nevanlinna_jl" / "golden"
    wn, g, _ = _read_spectrum(golden / "green.dat")
    phi = nevbatch.explain(wn, g, [-1, 1], selection="prefix", smoothing="none").phi
    np.testing.assert_allclose(phi, np.loadtxt(golden / "phis.dat") @ [1, 1j], rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    ("command", "moments", "peaks", "eta"),
    [
        ("bare", [], TWO_PEAK, 0.01),
        ("hamburger", ["moment.dat"], [(0.5, -2, 1), (0.5, 2, 1)], 0.001),
    ],
)
def test_examples_are_no_worse_than_the_shipped_outputs(command, moments, peaks, eta, data):
    folder = data / "nevanlinna_jl" / command
    inputs = [folder / name for name in ("inputfile.dat", *moments, "config.toml")]
    assert cli(command, *inputs, "out.dat") == 0
    ours, theirs = np.loadtxt("out.dat").T, np.loadtxt(folder / "outputfile.dat").T
    np.testing.assert_allclose(ours[0], theirs[0], rtol=0, atol=1e-14)
    assert distance(ours, peaks, eta) <= distance(theirs, peaks, eta)


def test_the_grid_and_broadening_keys():
    write_input(WN, 1 / (1j * WN - 0.5))
    omega, rho = continued(N_real=31, w_max=3, eta=0.2, optimization=False)
    np.testing.assert_allclose(omega, np.arange(-15, 16) / 5, atol=1e-15)
    np.testing.assert_allclose(rho, 0.2 / np.pi / ((omega - 0.5) ** 2 + 0.04), rtol=1e-9)
    omega, _ = continued(N_real=12, w_max=1, mesh=":log", optimization=False)
    half = 10.0 ** np.arange(-5, 1)
    np.testing.assert_allclose(omega, [*-half[::-1], *half])


def test_optimization_removes_the_oscillations(capsys):
    rough, smooth = continued(optimization=False), continued(H_max=8, verbose=True)
    assert "H: 8\n" in capsys.readouterr().out
    assert distance(smooth, TWO_PEAK, 0.05) < distance(rough, TWO_PEAK, 0.05) / 5


@pytest.mark.parametrize(
    ("key", "option", "value"),
    [
        ("sum_rule", "sum_rule", 1.001),
        ("lambda", "lam", 1e-1),
        ("H_max", "h_max", 4),
        ("iter_tol", "iterations", 1),
        ("ini_iter_tol", "initial_iterations", 1),
    ],
)
def test_each_hardy_key_acts_as_its_option_of_solve(key, option, value):
    omega, rho = continued(**{"H_max": 8, key: value})
    usual = {
        "sum_rule": 1.0,
        "lam": 1e-4,
        "h_max": 8,
        "iterations": 1000,
        "initial_iterations": 500,
    }
    usual |= {"eta": 0.05, "selection": "prefix", "smoothing": "hardy"}
    expected = nevbatch.solve(WN, G, omega, **usual | {option: value}).rho
    np.testing.assert_allclose(rho, expected, rtol=1e-9)
    assert np.abs(rho - nevbatch.solve(WN, G, omega, **usual).rho).max() > 1e-8


@pytest.mark.parametrize("command", [BARE, HAMBURGER])
def test_pick_check_and_verbose(command, capsys):
    wn = sparse_frequencies(100.0, count=52)
    write_input(wn, PAPER_MODELS["two-peak"](1j * wn))
    Path("moments.dat").write_text("1\n-0.2\n3.498\n")
    continued(command, optimization=False)
    assert "Residual" not in capsys.readouterr().out
    continued(command, optimization=False, verbose=True)
    printed = capsys.readouterr().out
    assert "Residual" in printed and "52 of 52" not in printed
    continued(command, optimization=False, verbose=True, pick_check=False)
    printed = capsys.readouterr().out
    assert "52 of 52" in printed and "pick_check = true" in printed


def test_moments_show_in_the_far_wings():
    """Far out, rho is eta h_0 / (pi omega^2), which three low frequencies do not fix."""
    write_input(WN[:3], G[:3])
    Path("moments.dat").write_text("1\n-0.2\n3.498\n")
    omega, rho = continued(HAMBURGER, w_max=1000, optimization=False)
    assert np.pi * rho[-1] * omega[-1] ** 2 / 0.05 == pytest.approx(1, abs=0.01)


def test_impossible_moments_give_nan_and_exit_status_three(capsys):
    Path("moments.dat").write_text("1\n0\n-5\n")
    assert cli(*HAMBURGER) == 3
    assert "BAD_MOMENTS" in capsys.readouterr().out
    assert np.isnan(np.loadtxt("out.dat")[:, 1]).all()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"eta": None}, "lacks eta"),
        ({"H_min": 3}, "unknown key 'H_min'"),
        ({"eta": 0}, "eta is 0"),
        ({"N_real": 1}, "N_real is 1"),
        ({"N_real": 10**12}, "N_real is 1e+12"),
        ({"H_max": 5000}, "H_max is 5000"),
        ({"mesh": '"test"'}, "mesh is 'test'"),
    ],
)
def test_bad_keys_are_refused_by_name(changes, expected, capsys):
    write_keys(**changes)
    assert expected in refusal(capsys, *BARE)
    assert not Path("out.dat").exists()


def test_bad_files_are_refused(capsys):
    assert "moments.dat" in refusal(capsys, *HAMBURGER)
    Path("moments.dat").write_text("1\n0\n")
    assert "even count" in refusal(capsys, *HAMBURGER)
    assert "in.dat" in refusal(capsys, "bare", "config.toml", "in.dat", "out.dat")
    write_input(WN, -G)
    assert "`nevbatch run`" in refusal(capsys, *BARE)
    write_input(WN, G, G / 2)
    assert "2 spectra" in refusal(capsys, *BARE)
    assert not Path("out.dat").exists()


def test_nothing_is_overwritten_unasked(capsys):
    Path("out.dat").write_text("mine")
    assert "--overwrite" in refusal(capsys, *BARE)
    assert "is the input" in refusal(capsys, *BARE[:3], "in.dat", "--overwrite")
    assert Path("out.dat").read_text() == "mine" and np.loadtxt("in.dat").shape == (WN.size, 3)
