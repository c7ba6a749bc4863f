"""Imaginary time, Legendre coefficients, bins and covariances, against closed forms."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inputs import assert_refused, hermitian, in_own_folder, labels, read, write  # noqa: F401

from nevbatch import solve
from nevbatch._io.readers import ReadOptions, open_input

BETA = 10.0
AT, WEIGHTS = np.array([-2.0, -0.3, 0.8, 3.0]), np.array([0.2, 0.3, 0.4, 0.1])
UNIFORM = np.linspace(0, BETA, 201)
MESHES = {
    "uniform": UNIFORM,
    "without its end": UNIFORM[:-1],
    "bin centres": UNIFORM[:-1] + BETA / 400,
    "Chebyshev, descending": BETA * (1 + np.cos(np.pi * (np.arange(50) + 0.5) / 50)) / 2,
    "random": np.r_[0, np.random.default_rng(0).uniform(0, BETA, 300), BETA],
}


def in_time(tau, at=AT, weights=WEIGHTS, sign=1):
    """With `sign` -1, bosonic."""
    return -(np.exp(-np.outer(tau, at)) / (1 + sign * np.exp(-BETA * at))) @ weights


def on_frequencies(wn, at=AT, weights=WEIGHTS):
    return 1 / (1j * wn[:, None] - at) @ weights


def in_legendre(count, sign=1):
    x, quadrature = np.polynomial.legendre.leggauss(120)
    g = in_time((x + 1) * BETA / 2, sign=sign, weights=WEIGHTS * (1 if sign > 0 else AT))
    basis = np.polynomial.legendre.legvander(x, count - 1) * np.sqrt(2 * np.arange(count) + 1)
    return (g * quadrature * BETA / 2) @ basis


def pulls(data, row=0):
    error = data.error_floor if data.error is None else data.error
    return np.abs(data.g[row] - on_frequencies(data.wn)) / error[row]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("mesh", MESHES)
def test_exact_data_on_any_mesh_in_either_sign(mesh, sign):
    source, data = read(write("a.h5", tau=MESHES[mesh], g=sign * in_time(MESHES[mesh])), beta=BETA)
    np.testing.assert_allclose(data.g[0], on_frequencies(data.wn), atol=1e-9)
    assert pulls(data).max() < 10
    assert any("negated" in note for note in source.notes) == (sign < 0)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(-8, 8), st.floats(-100, 100))
def test_any_pole_on_any_scale_of_values(at, exponent):
    at, weight = np.array([at]), np.array([10.0**exponent])
    data = read(write("a.h5", tau=UNIFORM, g=in_time(UNIFORM, at, weight)))[1]
    np.testing.assert_allclose(
        data.g[0], on_frequencies(data.wn, at, weight), atol=1e-9 * weight[0]
    )


def test_negative_times_follow_the_antiperiodicity():
    tau = np.linspace(-BETA / 2, BETA / 2, 200)
    g = np.where(tau < 0, -1, 1) * in_time(tau % BETA)
    data = read(write("a.h5", tau=tau[1:], g=g[1:]), beta=BETA)[1]
    np.testing.assert_allclose(data.g[0], on_frequencies(data.wn), atol=1e-9)


@pytest.mark.parametrize("points", [UNIFORM / BETA, np.arange(201), UNIFORM.astype("f4")])
def test_reduced_counted_and_rounded_meshes(points):
    data = read(write("a.h5", tau=points, g=in_time(UNIFORM)), beta=BETA)[1]
    np.testing.assert_allclose(data.g[0], on_frequencies(data.wn), atol=1e-9)


@pytest.mark.parametrize("values", [in_time(UNIFORM), in_legendre(40), -in_legendre(40)])
def test_a_bare_array_is_recognised_by_its_values(values):
    np.save("a.npy", values)
    assert_refused("a.npy", "--beta")
    data = read("a.npy", beta=BETA)[1]
    np.testing.assert_allclose(data.g[0], on_frequencies(data.wn), atol=1e-9)


def test_the_axis_of_time_need_not_be_the_longest():
    np.save("a.npy", in_time(UNIFORM)[:, None] * np.random.default_rng(0).uniform(1, 2, 300))
    assert read("a.npy", beta=BETA, select=("axis1=0:2",))[0].shape == (2,)


def test_a_truncated_series_gets_larger_errors():
    np.save("a.npy", in_legendre(10))
    data = read("a.npy", beta=BETA, domain="legendre")[1]
    assert pulls(data).max() < 4
    assert data.error_floor[0, 0] < 1e-3


@pytest.mark.parametrize("sign", [1, -1])
def test_bosons_keep_their_sign(sign):
    write("a.h5", tau=UNIFORM, g=sign * (in_time(UNIFORM, AT, WEIGHTS * AT, -1) - 0.1))
    np.save("l.npy", sign * (in_legendre(40, -1) - 0.1 * BETA * (np.arange(40) == 0)))
    for path, options in (("a.h5", {}), ("l.npy", {"domain": "legendre", "beta": BETA})):
        source, _ = read(path, statistics="boson", **options)
        wn = source.wn
        expected = on_frequencies(wn, AT, WEIGHTS * AT) - 0.1 * BETA * (wn == 0)
        np.testing.assert_allclose(source.g, sign * expected, atol=1e-9)


def test_an_odd_part_is_dropped_only_within_the_noise():
    even = np.cosh(UNIFORM - BETA / 2) / 100
    noisy = even + 1e-5 * np.random.default_rng(0).normal(size=201)
    g = np.array([noisy, noisy + 1e-4 * np.exp(-UNIFORM)])
    data = read(write("a.h5", tau=UNIFORM, g=g), statistics="boson")[1]
    assert data.g.imag.any(axis=1).tolist() == [False, True]


def test_memory_follows_the_frequencies_and_not_the_bins():
    noise = np.random.default_rng(0).normal(size=(48, 1000, 201)).astype("f4")
    source = open_input(
        write("a.h5", tau=UNIFORM, g=in_time(UNIFORM) + noise / 1e3), ReadOptions(bins="1")
    )
    tracemalloc.start()
    source.read(np.arange(48))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < noise.nbytes


def test_half_of_a_symmetric_bosonic_function_is_enough():
    at, weights = np.array([-1.5, 1.5]), np.array([-1.0, 1.0])
    write("a.h5", tau=UNIFORM[:101], g=in_time(UNIFORM[:101], at, weights, -1))
    source, _ = read("a.h5", statistics="boson", beta=BETA)
    np.testing.assert_allclose(source.g, on_frequencies(source.wn, at, weights), atol=1e-9)


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("varying", [0, 1])
def test_errors_are_those_of_repeated_noise(stated, varying):
    sigma = 1e-4 * (1 + varying * 9 * (2 * UNIFORM / BETA - 1) ** 2)
    g = in_time(UNIFORM) + sigma * np.random.default_rng(1).normal(size=(30, 201))
    source, data = read(write("a.h5", tau=UNIFORM, g=g, **({"error": sigma} if stated else {})))
    rms = np.sqrt(np.mean([pulls(data, row) ** 2 for row in range(30)], axis=0))
    assert rms.max() < 1.6
    assert rms[0] > 0.6
    np.testing.assert_array_equal(source.read(np.array([7])).g[0], data.g[7])


def correlated_bins(count):
    covariance = 1e-6 * np.exp(-np.abs(UNIFORM[:, None] - UNIFORM))
    noise = np.random.default_rng(2).normal(size=(count, 201)) @ np.linalg.cholesky(covariance).T
    return in_time(UNIFORM) + noise, covariance


def test_correlations_in_time_reach_the_errors():
    bins, covariance = correlated_bins(40)
    write("a.h5", tau=UNIFORM, g=bins, c=covariance, mean=bins.mean(0), of_mean=np.cov(bins.T) / 40)
    data = read("a.h5", covariance="c")[1]
    rms = np.sqrt(np.mean([pulls(data, row)[:8] ** 2 for row in range(40)], axis=0))
    assert 0.65 < rms[0] <= rms.max() < 1.35
    source, binned = read("a.h5", bins="0")
    assert source.shape == ()
    averaged = read("a.h5", dataset="mean", covariance="of_mean")[1]
    np.testing.assert_allclose(binned.g, averaged.g, atol=1e-9)
    np.testing.assert_allclose(binned.error, averaged.error, rtol=1e-5)


def test_smooth_noise_without_error_bars_is_no_poor_fit():
    covariance = np.exp(-((UNIFORM[:, None] - UNIFORM) ** 2)) + 1e-8 * np.eye(201)
    noise = np.random.default_rng(5).normal(size=(4, 201)) @ np.linalg.cholesky(covariance).T
    result = solve(
        UNIFORM, in_time(UNIFORM) + 1e-5 * noise, np.linspace(-6, 6, 241), domain="tau", eta=0.2
    )
    assert not result.status.any()


def test_bins_and_covariances_on_frequencies():
    wn, rng = (2 * np.arange(20) + 1) * np.pi / BETA, np.random.default_rng(3)
    g = on_frequencies(wn) + 1e-4 * (rng.normal(size=(3, 9, 20)) + 1j * rng.normal(size=(3, 9, 20)))
    write("a.h5", wn=wn, g=g, c=np.diag(np.repeat([9e-8, 16e-8], 20)))
    source, data = read("a.h5", bins="bin", axes="k,bin,frequency", k="1:")
    assert labels(source) == {"k": ["1", "2"]}
    np.testing.assert_allclose(data.g, g[1:].mean(axis=1))
    np.testing.assert_allclose(data.error, g[1:].std(axis=1, ddof=1) / 3)
    np.testing.assert_allclose(read("a.h5", covariance="c")[1].error, 5e-4)


def test_matrices_in_time():
    energies, u = np.linalg.eigh(hermitian(np.random.default_rng(4), 2, 3))
    decay = -np.exp(-UNIFORM[:, None, None] * energies) / (1 + np.exp(-BETA * energies))
    write("a.h5", tau=UNIFORM, G_tau=np.einsum("kia,tka,kja->tkij", u, decay, u.conj()))
    source, _ = read("a.h5", matrix=True, orbital="0,2")
    poles = 1 / (1j * source.wn - energies[..., None])
    expected = np.einsum("kia,kaw,kja->kijw", u, poles, u.conj())
    np.testing.assert_allclose(source.g, expected[:, ::2, ::2], atol=1e-9)
    np.testing.assert_allclose(read("a.h5")[0].g, np.einsum("kiiw->kiw", expected), atol=1e-9)


def test_a_bad_function_in_time_spoils_only_itself():
    g, error = np.array([in_time(UNIFORM)] * 4), np.full((4, 201), 1e-6)
    g[1, 5], g[2], error[3, 7] = np.nan, 0, -1
    data = read(write("a.h5", tau=UNIFORM, g=g, error=error))[1]
    assert pulls(data).max() < 3
    assert np.isnan(data.g[1]).all()
    assert not data.g[2].any()
    assert (data.error[3] < 0).all()


INDEFINITE = np.eye(201) + 1.5 * (np.eye(201, k=1) + np.eye(201, k=-1))


@pytest.mark.parametrize(
    ("stored", "options", "cause"),
    [
        ({}, {"beta": 8.0}, "0 to 10, which does not match beta = 8"),
        ({}, {"beta": 20.0}, "does not match beta = 20"),
        ({"beta": BETA}, {"beta": 20.0}, "computed at beta = 10, not 20"),
        ({"t": UNIFORM[1:]}, {"tau": "t"}, "does not match a mesh of 200 points"),
        ({"g": in_time(BETA * np.sin(UNIFORM * np.pi / 20) ** 2)}, {}, "mesh does not match"),
        ({"tau": np.r_[0, UNIFORM[:-1]]}, {}, "each of them once"),
        ({"c": INDEFINITE}, {"covariance": "c"}, "not positive semidefinite.*-2"),
        ({"c": -np.eye(201)}, {"covariance": "c"}, "not positive"),
        ({"c": np.triu(INDEFINITE)}, {"covariance": "c"}, "not symmetric"),
        ({"c": np.eye(200)}, {"covariance": "c"}, "201 points"),
        ({"g": np.cosh(UNIFORM - BETA / 2)}, {}, "like a susceptibility.*--statistics boson"),
        ({}, {"bins": "k"}, "no axis k of bins"),
        ({}, {"bins": "0", "error": "1"}, "keep one"),
        ({}, {"matrix": True}, "square matrix"),
    ],
)
def test_refusals_name_the_cause(stored, options, cause):
    assert_refused(
        write("a.h5", **{"tau": UNIFORM, "g": in_time(UNIFORM)} | stored), cause, **options
    )


@pytest.mark.parametrize("shared", [True, False])
def test_a_covariance_for_whole_matrices(shared):
    g = np.eye(2)[..., None] * in_time(UNIFORM)
    covariance = correlated_bins(2)[1]
    each = covariance * (1 if shared else np.eye(2)[..., None, None])
    write("a.h5", tau=UNIFORM, g=g, one=g[0, 0], c=covariance, each=each)
    whole, one = (
        read("a.h5", covariance="each", matrix=True)[0],
        read("a.h5", dataset="one", covariance="c")[0],
    )
    np.testing.assert_allclose(whole.g[1, 1, :8], one.g[:8], atol=5 * one.error.max())
    np.testing.assert_allclose(whole.error[1, 1, :8], one.error[:8], rtol=0.5)
    assert (whole.error[0, 1, 0] > 0.5 * whole.error[0, 0, 0]) == shared


@pytest.mark.parametrize("matrix", [False, True])
def test_a_static_part_is_added_to_a_self_energy_in_time(matrix):
    sigma, static = np.eye(2)[..., None] * in_time(UNIFORM), np.diag([2.0, -3.0])
    data = (sigma, static) if matrix else (np.einsum("iit->it", sigma), static.diagonal())
    omega, options = np.linspace(-3, 3, 13), {"eta": 0.5, "domain": "tau", "workers": 1}
    alone = solve(UNIFORM, sigma[0, 0], omega, **options)
    options |= {"kind": "self-energy", "matrix": matrix, "static": data[1]}
    result = solve(UNIFORM, data[0], omega, **options)
    np.testing.assert_allclose(result.green, alone.green + static.sum(axis=1)[:, None], atol=1e-3)
