"""Whole matrices and bosonic functions from other people's simulations."""

import h5py
import numpy as np
import pytest
from boson_families import relative_error
from matrix_families import dagger, dyson, least_eigenvalue, matrix_error, spectral
from scipy.signal import find_peaks

import nevbatch
from nevbatch import Status


def continued(path, omega, eta, **options):
    return nevbatch.solve(nevbatch.read(path, **options), omega, eta=eta, workers=1)


def matrices(result):
    return np.moveaxis(result.matrix, -1, -3)


def broadened(x, values, z):
    """The Lorentzian broadening of `values` (X, ...) on the real points x."""
    return np.tensordot((1 / (x - z[:, None])).imag * np.gradient(x) / np.pi, values, 1)


def test_silicon_keeps_its_peaks(data):
    folder, omega = data / "silicon", np.linspace(-1, 1, 1001)
    result = continued(
        *(folder / "gw_Gw_Gt_beta1000_wmax1.2_high.h5", omega, 0.005),
        **{"dataset": "Gw", "beta": 1000, "axes": "frequency,spin,k,orbital,orbital", "k": 3},
        frequencies=f"{folder}/1e4.1e-15.h5:fermion/wn_mesh",
        overlap=f"{folder}/pyscf.h5:SCF/ovlp",
        matrix=True,
    )
    trace = result.rho[0, 0].sum(axis=0)
    peaks = omega[find_peaks(trace, height=0.2 * trace.max())[0]]
    np.testing.assert_allclose(peaks, [-0.364, -0.144, 0.291, 0.602], atol=0.003)
    assert result.matrix.shape == (1, 1, 8, 8, 1001) and (result.status == Status.OK).all()
    assert least_eigenvalue(matrices(result)) > -1e-10


def test_silicons_mean_field_matrices_are_exact(data):
    with h5py.File(data / "silicon/pyscf.h5") as file:
        fock, overlap = (file[f"SCF/{n}"][0, ::3].view(complex)[..., 0] for n in ("Fock", "ovlp"))
    wn, omega = np.unique(np.geomspace(1, 1e4, 60).round()) * 2 - 1, np.linspace(-1, 1, 401)
    wn = wn * np.pi / 1000

    def g(z):
        return np.linalg.inv(z[:, None, None] * overlap[:, None] - fock[:, None])

    result = nevbatch.solve(wn, g(1j * wn), omega, eta=0.01, axis=1, matrix=True)
    assert matrix_error(matrices(result), g(omega + 0.01j), omega).max() < 1e-7


def test_a_matrix_in_imaginary_time_beats_its_elements(data):
    path, omega = data / "triqs/elementwise_g_tau.npz", np.linspace(-4, 4, 401)
    stored = np.load(path)
    exact = broadened(stored["w"], spectral(stored["G_w_rot"]), omega + 0.05j)
    whole = spectral(matrices(continued(path, omega, 0.05, matrix=True)))
    # Element by element, G_01 comes from the causal functions G_00 + G_11 +- 2 G_01.
    g = stored["G_tau_noise"]
    mean, coupling = (g[0, 0] + g[1, 1]) / 2, (g[0, 1] + g[1, 0]) / 2
    scalars = np.array([g[0, 0], g[1, 1], mean + coupling, mean - coupling])
    a, d, plus, minus = nevbatch.solve(stored["tau"], scalars, omega, eta=0.05, domain="tau").rho
    elements = np.moveaxis([[a, (plus - minus) / 2], [(plus - minus) / 2, d]], 2, 0)
    ours, theirs = (np.linalg.norm(x - exact, axis=(1, 2)).sum() for x in (whole, elements))
    assert ours < theirs


def test_the_kagome_self_energy_gives_a_causal_g(data):
    folder, omega = data / "qmc/kagome", np.linspace(-15, 15, 301)
    options = {"beta": 3, "kind": "self-energy", "frequency_axis": 0, "matrix": True}
    result = continued(folder / "siw.npy", omega, 0.1, **options)
    h0 = np.load(folder / "ham.npy")
    assert (result.status == Status.OK).all()
    assert least_eigenvalue(dyson(omega + 0.1j, (h0 + dagger(h0)) / 2, matrices(result))) > 0


def test_spms_susceptibility_has_its_known_spectrum(data):
    path, omega = data / "qmc/spm/boson_Gtau.in", np.linspace(-3, 3, 601)
    x, rho = np.loadtxt(f"{path}.dos").T[:2]
    exact = broadened(np.append(-x[:0:-1], x), np.append(-rho[:0:-1], rho), omega + 0.02j)
    result = continued(path, omega, 0.02, statistics="boson")
    from_noisy, from_exact = relative_error(result.rho, exact, omega)
    assert (result.status == Status.OK).all()
    assert from_noisy < 0.1 and from_exact < 2e-3


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("qmc/alps/bosonic_dat_in", {"statistics": "boson"}),
        ("triqs/som_bosoncorr.h5", {}),
        ("triqs/som_bosoncorr.h5", {"matrix": True}),
        ("coqui/results_dc.h5", {"dataset": "Pi_dc_iw", "frequencies": "iw_mesh_boson"}),
    ],
)
def test_the_automatic_window_holds_the_static_susceptibility(data, name, options):
    source = nevbatch.read(data / name, **options | {"statistics": "boson"})
    result = nevbatch.solve(source, workers=1)
    at_zero = source.g[..., np.argmin(np.abs(source.wn))].real
    at_zero = np.einsum("...ii->...i", at_zero) if "matrix" in options else at_zero
    assert (result.status == Status.OK).all()
    weight = np.trapezoid(result.rho_over_omega, result.omega)
    np.testing.assert_allclose(weight, np.abs(at_zero), rtol=0.1)
