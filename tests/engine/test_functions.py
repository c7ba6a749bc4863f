"""The compact functions and the kernels that blend them, against closed forms and NumPy."""

from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from nevbatch._engine.disks import cpu as disks
from nevbatch._engine.disks.specimen import specimen as chains
from nevbatch._engine.evaluation import cpu, cuda
from nevbatch._engine.evaluation.specimen import specimen
from nevbatch._engine.fitting.nonnegative import nonnegative
from nevbatch._engine.library import instruction_sets
from nevbatch._engine.smoothing.functions import functions_of, joined, pole_sums
from nevbatch._engine.smoothing.members.convex import CURVATURE, GAPPED
from nevbatch._engine.weights import weight_between
from nevbatch._examples.models import semicircle

pytest_plugins = ["backends"]

Z = np.linspace(-5, 5, 301) + 0.02j
QUADRATURE = np.random.default_rng(0).uniform(0.5, 1, len(Z))
NO_LEVELS = np.zeros((1, 0, 2))


def assert_same_bits(found, expected):
    for ours, theirs in zip(astuple(found), astuple(expected), strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)


@given(centre=st.floats(-3, 3), half=st.floats(0.01, 5), height=st.floats(1e-9, 1e3))
def test_the_conformal_variable_is_a_semicircles_green_function(centre, half, height):
    z, cut = Z.real + 1j * height, np.array([[[centre, half]]])
    band = functions_of(0.0, np.array([[[0, 2 / half]]]), np.array([[[1, 0]]]), NO_LEVELS, cut)
    np.testing.assert_allclose(band.values(z)[0, 0], semicircle(z, centre, half), rtol=1e-6)


def test_a_barycentric_form_takes_its_limit_on_a_support_point():
    x, a, b = np.array([[[0, 1j, 2j]], [[1, 2, 3j]], [[2, 1 + 1j, -1]]])[:, None]
    f = functions_of(x, a, b, NO_LEVELS).values(np.array([1j, 2j, 3j]))[0, 0]
    np.testing.assert_allclose(f, [2 / (1 + 1j), -3j, (4 - 1j) / (2.5 + 0.5j)], rtol=1e-14)


def test_levels_weights_and_packing():
    def pair(fraction):
        places, weights = np.array([[[-1.0, 2.0]]]), np.array([[[0.3, 0.7]]])
        return pole_sums(places, weights, np.zeros((1, 1)), fraction)

    f = 0.3 / (-1 - Z) + 0.7 / (2 - Z)
    three = joined([pair(NO_LEVELS), pair(NO_LEVELS), pair(np.array([[[0.5, 2.0]]]))], axis=1)
    two = three.weighted(np.array([[0.25, 0, 0.75]]), np.zeros((1, 3))).packed()
    assert (two.forms.shape, len(two.terms)) == ((1, 2), 7)
    np.testing.assert_allclose(two.blended(Z)[0], 0.25 * f - 1.5 / (Z - 0.5 + f), rtol=1e-13)
    one = pair(NO_LEVELS).weighted(np.ones((1, 1)), np.ones((1, 1)))
    assert weight_between(one, None, -4 + 1e-9j, 0.5 + 1e-9j) == pytest.approx(0.3, abs=1e-6)


@pytest.mark.parametrize("bumps", [CURVATURE.bumps, GAPPED.bumps], ids=["wide", "gapped"])
def test_a_bump_is_positive_and_has_unit_weight(bumps):
    x = np.sinh(np.linspace(-3.5, 3.5, 3001))
    rho = (bumps.residues @ (1 / (bumps.poles[:, None] - x))).imag / np.pi
    assert (rho.min(axis=1) > -1e-3 * rho.max(axis=1)).all()
    np.testing.assert_allclose(np.trapezoid(rho, x), 1, atol=1e-4)


@given(rows=st.integers(1, 40), count=st.integers(1, 30), seed=st.integers(0, 99))
def test_nonnegative_least_squares_reaches_scipys_residual_from_any_start(rows, count, seed):
    rng = np.random.default_rng(seed)
    columns = rng.normal(size=(count + 1, rows))
    least = nnls(columns[:-1].T, columns[-1])[1]
    for start in (None, np.maximum(rng.normal(size=(1, count)), 0)):
        (x,) = nonnegative(columns[None], start)
        assert x.min() >= 0
        assert np.linalg.norm(x @ columns[:-1] - columns[-1]) == pytest.approx(least, abs=1e-9)


def test_the_kernel_follows_the_formulae():
    made = specimen(7, 5)
    found, disk = cpu.evaluate(made, Z, QUADRATURE), disks.evaluate(chains(7, 5), Z)
    static, margin, floor, ceiling = made.frames.T[..., None]
    forms = made.functions.forms[..., None]
    values, fitted = made.functions.values(Z), made.functions.present[:, None]
    basis = ((Z - 1j) / (Z + 1j)) ** np.arange(5)[:, None] / (np.sqrt(np.pi) * (Z + 1j))
    series = made.interpolant.series
    t = series[:, ::2] @ basis.real + series[:, 1::2] @ basis.imag
    t /= np.maximum(abs(t), 1)
    smoothed = disk.f0 + disk.s * t / (1 + disk.p * t)
    free = np.where(fitted, (forms["share"] * values).sum(axis=1), smoothed)
    radius, arm = 1.15 * disk.radius + margin, free - disk.centre
    held = disk.centre + arm * np.minimum(radius / abs(arm), 1)
    held.imag = np.maximum(held.imag, 0)
    assert 0.01 < np.mean(abs(arm) > radius) < 0.99
    d, sine = values - free[:, None], (held.imag / abs(held))[:, None]
    squares = (forms["spread"] * (d.imag**2 + (d.real * sine) ** 2)).sum(axis=1)
    width = np.minimum(found.upper - found.lower, (held.imag + ceiling) / np.pi)
    uncertainty = np.minimum(np.sqrt(squares + (floor * held.imag) ** 2) / np.pi, width)
    close = {"rtol": 1e-7, "atol": 1e-7}
    np.testing.assert_allclose(found.green, static - held, **close)
    np.testing.assert_allclose(found.upper, (disk.centre.imag + radius) / np.pi, **close)
    np.testing.assert_allclose(found.uncertainty, uncertainty, **close)
    integrands = np.array([held.imag / np.pi, (held - free).imag / np.pi, uncertainty])
    np.testing.assert_allclose(found.integrals, integrands @ QUADRATURE, **close)


@pytest.mark.parametrize("build", instruction_sets())
def test_every_build_and_block_size_gives_the_same_bits(build, monkeypatch):
    expected = cpu.evaluate(specimen(7, 5), Z, QUADRATURE, "portable")
    monkeypatch.setattr(cpu, "_IN_WORK", 1)
    assert_same_bits(cpu.evaluate(specimen(7, 5), Z, QUADRATURE, build), expected)


def test_the_gpu_gives_the_cpus_bits(any_gpu):
    made = specimen(7, 5)
    assert_same_bits(cuda.evaluate(made, Z, QUADRATURE), cpu.evaluate(made, Z, QUADRATURE))


def test_a_small_gpu_takes_the_spectra_and_the_points_in_pieces(stand_in):
    stand_in.memory, made = 120_000, specimen(7, 5)
    assert_same_bits(cuda.evaluate(made, Z, QUADRATURE), cpu.evaluate(made, Z, QUADRATURE))
    pieces = [grid[1] for name, grid in stand_in.launches if name == "nev_blend"]
    assert len(pieces) > 4 and max(pieces) < 7 and stand_in.used == 0
