"""The defaults on other people's simulations, from the command line."""

from importlib.util import find_spec

import h5py
import numpy as np
import peers
import pytest
from runs import cli, unavailable
from scipy.signal import find_peaks
from spectra import distance

import nevbatch
from nevbatch import Status
from nevbatch._io.options import ReadOptions
from nevbatch._io.readers import open_input


@pytest.fixture
def run(tmp_path):
    def run(path, *flags):
        assert cli("run", path, "-o", tmp_path / "out.h5", "--workers", 1, *flags) == 0
        result = nevbatch.load(tmp_path / "out.h5")
        assert result.rho.min() >= 0
        return result

    return run


def test_hydrogen_agrees_with_green_ac(data, run):
    if not find_spec("green_ac"):
        unavailable("green-ac is not installed")
    path, grid = data / "green/v1/sim.h5", data / "green/v1/1e4.h5"
    result = run(path, "--grid", grid, "--omega", -3, 3, 1500, "--eta", 0.01)
    assert result.rho.shape == (2, 6, 2, 1500)
    assert (result.status == Status.OK).all()
    rows = np.array([0, 7, 22])
    given = open_input(path, ReadOptions(grid=grid)).read(rows)
    theirs = peers.green_ac(given.wn, given.g, result.omega + 0.01j)
    assert distance(result.rho.reshape(24, -1)[rows], theirs, result.omega).max() < 0.01


def test_silicon_has_its_peaks(data, run):
    folder = data / "silicon"
    result = run(
        folder / "gw_Gw_Gt_beta1000_wmax1.2_high.h5",
        *("--dataset", "Gw", "--beta", 1000, "--axes", "frequency,spin,k,orbital,orbital"),
        *("--frequencies", f"{folder}/1e4.1e-15.h5:fermion/wn_mesh", "--k", 3),
        *("--overlap", f"{folder}/pyscf.h5:SCF/ovlp", "--omega", -1, 1, 4001, "--eta", 0.005),
    )
    trace = result.rho[0, 0].sum(axis=0)
    peaks = result.omega[find_peaks(trace, height=0.2 * trace.max())[0]]
    np.testing.assert_allclose(peaks, [-0.364, -0.144, 0.291, 0.602], atol=0.002)
    assert (result.status == Status.OK).all()


def test_srvo3_fits_its_error_bars_and_finds_its_static_part(data, run):
    folder, wn = data / "qmc/srvo3", (2 * np.arange(2000) + 1) * np.pi / 38
    result = run(
        folder / "siw.npy",
        *("--beta", 38, "--kind", "self-energy", "--error", folder / "siw_err.npy"),
        *("--omega", -60, 60, 24001, "--eta", 0.01),
    )
    assert result.status == Status.OK
    assert result.static == pytest.approx(np.load(folder / "hartree.npy"), rel=0.01)
    # rho at eta is the spectrum of Sigma(z + i eta).
    back = np.trapezoid(result.rho / (1j * (wn[:, None] - 0.01) - result.omega), result.omega)
    misfit = abs(result.static + result.slope * 1j * wn + back - np.load(folder / "siw.npy"))
    assert 0.5 < np.mean((misfit / np.load(folder / "siw_err.npy")) ** 2) < 1.5
    assert 0.5 < result.chi2 < 1.5


def test_a_rational_fit_that_is_not_causal_gives_way_to_the_convex_one(data, run):
    result = run(data / "triqs/Sr2RuO4_b37.h5")
    assert (result.status == Status.OK).all()
    assert result.chi2.max() < 3


def test_a_self_energy_without_error_bars(data, run):
    result = run(data / "qmc/edmft/Sig.out_U_2.4m", "--kind", "self-energy")
    assert result.status == Status.OK
    assert result.static == pytest.approx(1.2, rel=0.01)
    assert result.weight == pytest.approx(1.44, rel=0.05)


@pytest.mark.parametrize(("name", "tolerance"), [("Gimp", 1e-6), ("Sigma", 1e-3)])
def test_hubbard_one_matches_the_real_axis_result_stored_with_it(data, run, name, tolerance):
    path, group = data / "triqs/svo_hubbardI.h5", "DMFT_results/last_iter"
    with h5py.File(path) as file:
        stored = file[f"{group}/{name}_Refreq_0/up_0"]
        window = [stored["mesh"][key][()] for key in ("min", "max", "size")]
        expected = stored["data"][:, 0, 0] @ [1, 1j]
    result = run(path, "--dataset", f"{group}/{name}_freq_0", "--omega", *window, "--eta", 0.05)
    assert abs(result.green[0, 0] - expected).max() < tolerance * abs(expected).max()


SURVEYED = {  # flags, the static part and weight where they are known, the spectrum's width
    "qmc/w2dynamics/DMFT_STEP4.hdf5": ("--kind self-energy", 3.942, 16.67, 20),
    "qmc/edmft/Sig.out_U_2.4m": ("--kind self-energy", 1.2, 1.44, 5),
    "qmc/edmft/Gf.out_T_0.005": ("", 0, 1, 25),
    "qmc/edmft/Sig.average": ("--orbital 0", 25.484, None, 45),
    "qmc/lanio2/Sig.out.7.1": ("--kind self-energy", None, None, 40),
    "qmc/iqist/solver.grn.dat": ("", 0, 1, 5),
    "qmc/alps/Gomegain": ("", 0, 1, 9),
    "qmc/kagome/siw.npy": ("--beta 3 --kind self-energy --frequency-axis 0", 3, None, 24),
    "dcore/pomerol_sigma.dat": ("", 2, 4, 18),
    "dcore/bethe_t2g_sigma.dat": ("--spin up", None, None, 24),
    "triqs/Sr2RuO4_b37.h5": ("--spin up", None, None, 9),
    "triqs/aim_solution.h5": ("", 0, 1, 5),
}


@pytest.mark.parametrize("name", SURVEYED)
def test_monte_carlo_and_diagonalisation_files_need_no_settings(data, run, name):
    flags, static, weight, width = SURVEYED[name]
    result = run(data / name, *flags.split())
    assert (result.status == Status.OK).all()
    assert np.ptp(result.omega) < 3 * width
    if static is not None:
        np.testing.assert_allclose(result.static, static, rtol=0.03)
    if weight is not None:
        np.testing.assert_allclose(result.weight, weight, rtol=0.07)
