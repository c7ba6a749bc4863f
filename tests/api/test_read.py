"""`read`, and `solve` on what it returns, on xarray arrays and in other domains."""

import numpy as np
import pytest
import xarray as xr
from inputs import BETA, WN, in_own_folder, poles, write  # noqa: F401

from nevbatch import InputError, read, solve

OMEGA = np.linspace(-3, 3, 61)
QUICK = {"eta": 0.2, "smoothing": "none", "workers": 1}
TAU = np.linspace(0, BETA, 101)
G_TAU = -np.exp(-0.5 * TAU) / (1 + np.exp(-0.5 * BETA))


def test_what_was_read_gives_what_its_arrays_give():
    write("a.h5", wn=WN, sigma=2 + poles((3, 2)))
    data = read("a.h5", axes=["k", "spin", "frequency"], k=slice(1, None), select={"spin": [1]})
    np.testing.assert_array_equal(data.g, 2 + poles((3, 2))[1:, 1:])
    result = solve(data, OMEGA, **QUICK)
    expected = solve(data.wn, data.g, OMEGA, kind="self-energy", **QUICK)
    np.testing.assert_array_equal(result.rho, expected.rho)
    assert result.settings["kind"] == "self-energy"
    assert [(a.name, a.labels.tolist()) for a in result.axes] == [
        ("k", ["1", "2"]),
        ("spin", ["1"]),
    ]
    np.testing.assert_array_equal(solve(data, omega=OMEGA, **QUICK).rho, expected.rho)


def test_an_xarray_array_keeps_its_coordinates():
    g = xr.DataArray(poles((2,)).T, dims=("iwn", "spin"), coords={"iwn": WN, "spin": ["u", "d"]})
    error = xr.DataArray([1e-9, 1e-8], dims="spin")
    expected = solve(WN, poles((2,)), OMEGA, error=error.values[:, None], **QUICK).rho
    result = solve(g, OMEGA, error=error, **QUICK)
    np.testing.assert_array_equal(result.to_xarray().rho.sel(spin="d"), expected[1])
    one = g.sel(spin="d")
    np.testing.assert_array_equal(solve(one, OMEGA, error=1e-8, **QUICK).rho, expected[1])
    np.testing.assert_array_equal(solve(g.iwn, one, OMEGA, error=1e-8, **QUICK).rho, expected[1])


def test_imaginary_time_and_bins_from_arrays():
    expected = -(1 / (OMEGA + 0.2j - 0.5)).imag / np.pi
    result = solve(TAU, G_TAU, OMEGA, domain="tau", eta=0.2)
    np.testing.assert_allclose(result.rho, expected, atol=1e-6)
    bins = -G_TAU[:, None] + 1e-6 * np.random.default_rng(0).normal(size=(101, 20))
    named = xr.DataArray(bins, dims=("tau", "bin"), coords={"tau": TAU})
    result = solve(named, OMEGA, bins="bin", eta=0.2)
    np.testing.assert_allclose(result.rho, expected, atol=1e-2)
    plain = solve(TAU, bins, OMEGA, domain="tau", axis=0, bins=1, eta=0.2)
    np.testing.assert_array_equal(plain.rho, result.rho)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: read("a.h5", dataset="sigma", colour=1), "no option colour"),
        (lambda: read("a.h5", dataset="x"), r"Add kind='self-energy'"),
        (lambda: read("a.h5", error=np.ones(3)), "error is a ndarray"),
        (lambda: solve("a.h5", OMEGA), "nevbatch.read"),
        (lambda: solve(read("a.h5", dataset="sigma"), OMEGA, matrix=True), "give it to read"),
        (lambda: solve(xr.DataArray(poles((2,))), OMEGA), "no coordinate"),
        (lambda: solve(TAU, G_TAU, OMEGA), "domain 'tau'"),
        (lambda: solve(TAU[1:], G_TAU, OMEGA, domain="tau"), "does not match"),
        (lambda: solve(TAU, G_TAU, OMEGA, domain="tau", beta=3), "does not match beta = 3"),
        (lambda: solve(TAU, G_TAU, OMEGA, domain="time"), "choose one of"),
    ],
)
def test_mistakes_name_the_cause(call, cause):
    write("a.h5", wn=WN, sigma=2 + poles(()), x=3 + poles(()))
    with pytest.raises(InputError, match=cause):
        call()
