"""The window and the broadening that are chosen from the data."""

import numpy as np
import pytest
from runs import cli
from spectra import error, noisy

import nevbatch
from nevbatch import Status
from nevbatch._examples.models import PAPER_MODELS, poles, semicircle, sparse_frequencies

WN = sparse_frequencies(100.0)
Z = 1j * WN


@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize("unit", [1, 1e-3])
def test_solve_without_omega_holds_the_spectrum_closely(noise, unit):
    def model(z):
        return semicircle(z, 1.5 * unit, 2 * unit)

    result = nevbatch.solve(WN * unit, noisy(model(Z * unit), noise / unit))
    assert -2 < result.omega[0] / unit < -0.5
    assert 3.5 < result.omega[-1] / unit < 5
    assert result.settings["eta"] == pytest.approx(2 * np.diff(result.omega)[0], rel=0.06)
    assert result.status == Status.OK
    assert error(result, model) < 0.1


def test_a_given_eta_gets_points_enough_and_a_given_grid_keeps_the_default():
    g = PAPER_MODELS["two-peak"](Z)
    assert np.diff(nevbatch.solve(WN, g, eta=0.002).omega).max() < 0.00101
    assert nevbatch.solve(WN, g, np.linspace(-6, 6, 1201)).settings["eta"] == 0.01


def test_weak_satellites_of_a_sharp_peak_are_in_the_window():
    g = 0.94 / (Z + 0.1) + 0.03 * (semicircle(Z, -4, 1) + semicircle(Z, 3, 1))
    omega = nevbatch.solve(WN, noisy(g, 1e-6)).omega
    assert omega[0] < -4.5
    assert omega[-1] > 3.5


@pytest.mark.parametrize("own_orbital", [True, False])
def test_a_core_level_is_left_outside_with_a_note(own_orbital):
    wn = np.geomspace(np.pi / 100, 5e4, 75)
    core, valence = 1 / (1j * wn + 800), PAPER_MODELS["hubbard"](1j * wn)
    g = [core, valence, valence] if own_orbital else [0.3 * core + 0.7 * valence]
    with pytest.warns(UserWarning, match="near omega = -800 was left outside"):
        result = nevbatch.solve(wn, g)
    assert abs(result.omega).max() < 6
    assert result.status[0] == Status.WEIGHT_MISSED
    assert result.missing_weight[0] == pytest.approx(1 if own_orbital else 0.3, abs=0.02)


def test_on_a_log_mesh_eta_follows_the_mesh(tmp_path):
    z = 1j * (2 * np.arange(4000) + 1) * np.pi / 2000
    g = 0.02 * semicircle(z, 0, 0.01) + 0.49 * (semicircle(z, -2, 1) + semicircle(z, 2, 1))
    np.savez(tmp_path / "in.npz", wn=z.imag, g=g)
    assert cli("run", tmp_path / "in.npz", "--mesh", "log", "-o", tmp_path / "out.h5") == 0
    result = nevbatch.load(tmp_path / "out.h5")
    assert result.rho[abs(result.omega).argmin()] == pytest.approx(0.04 / (0.01 * np.pi), rel=0.05)


@pytest.mark.parametrize("far", [0.3, 4.5])
def test_on_a_log_mesh_eta_leaves_no_pole_between_the_points(far, tmp_path, capsys):
    np.savez(tmp_path / "in.npz", wn=WN, g=0.6 / (Z - 0.1) + 0.4 / (Z + far))
    assert cli("run", tmp_path / "in.npz", "--mesh", "log", "-o", tmp_path / "out.h5") == 0
    result = nevbatch.load(tmp_path / "out.h5")
    assert result.weight == pytest.approx(1 - result.missing_weight, abs=0.03)
    assert result.settings["eta"] < 0.03 * far and "too coarse" not in capsys.readouterr().out


def test_a_window_for_data_that_cannot_be_continued():
    result = nevbatch.solve(WN, -poles(Z, [(1, 0.5)]))
    assert result.status == Status.WRONG_SIGN
    assert result.omega[0] < 0 < result.omega[-1]
