"""The disk kernel on every back end, against mpmath."""

import platform
import threading
from dataclasses import astuple
from functools import cache
from pathlib import Path

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import assert_same_bits, mp

from nevbatch._engine.disks import cpu
from nevbatch._engine.disks.record import Disks
from nevbatch._engine.disks.specimen import specimen
from nevbatch._engine.library import instruction_sets
from nevbatch._records.arrays import take

pytest_plugins = ["backends"]

POLES = [(0.3, 1.0), (0.5, -3.0), (0.2, 0.25)]
WIDTH = 1e-12
FREQUENCIES = [(2 * k + 1) * mp.pi / 10 for k in range(8)]


def narrow_peaks(z):
    return sum(weight / (position - 1j * mp.mpf(WIDTH) - z) for weight, position in POLES)


def mixed():
    """Moment levels, all kinds of marginal step, and chains from 13 steps down to none."""
    z = np.append(np.linspace(-4, 4, 7) + 0.01j, [0.3j, 40j, 1e4 + 1e-3j, -1e-9 + 1e-6j])
    return oracle.with_exact_gaps(specimen(9, 13, max_levels=3)), z


def near_the_rim():
    """Peaks so narrow that the fourth phi almost closes the chain, seen from close by."""
    z = np.add.outer([position for _, position in POLES], WIDTH * np.array([-3, 0, 1, 1e11]))
    return oracle.through(narrow_peaks, FREQUENCIES), z.ravel() + 1j * WIDTH


def long_product():
    """Each pair of steps shrinks the matrix by 1e-3, so without rescaling it would underflow."""
    phis = [mp.mpc(1 - 5e-4) * (-1) ** k for k in range(300)]
    return oracle.chain([mp.mpf(1e-8) * (k + 1) for k in range(300)], phis), np.array([2 + 1j])


def small_units():
    """Energies of 1e-30, whose moment levels would underflow too."""
    interpolant, z = oracle.with_exact_gaps(specimen(26, 4, max_levels=12)), mixed()[1][2:5]
    unit, interpolant = 2.0**-100, take(interpolant, slice(23, 25))
    interpolant.nodes[:] *= unit
    interpolant.plans["gain"] *= unit
    interpolant.levels["a"] *= unit
    interpolant.levels["beta"] *= unit**2
    return interpolant, z * unit


@cache
def solved(case):
    interpolant, z = case()
    rows = [[oracle.disks(interpolant, k, x) for x in z] for k in range(len(interpolant.plans))]
    *complex_fields, radius = np.moveaxis(rows, -1, 0)
    return interpolant, z, Disks(*complex_fields, radius.real)


def on_host(disks):
    return Disks(*(np.asarray(field) for field in vars(disks).values()))


@pytest.mark.parametrize("case", [mixed, near_the_rim, long_product, small_units])
def test_the_disks_agree_with_mpmath(kernel, case):
    interpolant, z, expected = solved(case)
    found = on_host(kernel(interpolant, z))
    np.testing.assert_allclose(found.f0.imag, expected.f0.imag, rtol=2e-15)
    np.testing.assert_allclose(found.f0, expected.f0, rtol=2e-15)
    np.testing.assert_allclose(found.p, expected.p, atol=2e-15, rtol=0)
    rounding = 4e-16 * (interpolant.steps.shape[1] + 20)  # the determinant is plain float64
    np.testing.assert_allclose(found.s, expected.s, rtol=rounding)
    np.testing.assert_allclose(found.radius, expected.radius, rtol=rounding)
    size = np.abs(expected.centre) + expected.radius
    assert (np.abs(found.centre - expected.centre) <= rounding * size).all()


def assert_close_disks(found, expected):
    apart = np.abs(found.centre - expected.centre) + np.abs(found.radius - expected.radius)
    assert (apart <= 1e-3 * expected.radius + 1e-12 * np.abs(expected.centre)).all()


@pytest.mark.parametrize("case", [mixed, near_the_rim, long_product, small_units])
def test_the_bounds_alone_agree_with_mpmath_even_where_float64_fails(kernel, case):
    interpolant, z, expected = solved(case)
    interpolant = interpolant.chosen(slice(None))
    found = on_host(kernel(interpolant, z))
    assert_close_disks(found, expected)
    assert_same_bits(found, cpu.evaluate(interpolant, z, "portable"))


@pytest.mark.parametrize("case", [mixed, near_the_rim, long_product, small_units])
def test_the_value_for_a_chosen_free_function_agrees_with_mpmath(kernel, case):
    interpolant, z, expected = solved(case)
    found = on_host(kernel(interpolant.chosen(slice(0)), z))
    np.testing.assert_allclose(found.f0, expected.f0, rtol=1e-15)
    assert_close_disks(found, expected)
    assert_same_bits(found, cpu.evaluate(interpolant.chosen(slice(0)), z, "portable"))


@given(st.integers(0, 10**6), st.integers(0, 13), st.integers(0, 10))
def test_the_bounds_alone_agree_with_double_double_at_any_gap_and_eta(seed, digits, eta_digits):
    rng = np.random.default_rng(seed)
    moduli, phases = 1 - 10 ** -rng.uniform(0, digits + 0.1, 12), rng.uniform(0, 2, 12)
    phis = [r * mp.expjpi(x) for r, x in zip(moduli, phases.round(seed % 4), strict=True)]
    interpolant = oracle.chain(list(map(mp.mpf, 10 ** rng.uniform(-2, 3, 12))), phis)
    z = np.linspace(-10, 10, 201) + 1j * 10.0**-eta_digits
    found = cpu.evaluate(interpolant.chosen(slice(None)), z)
    assert_close_disks(found, cpu.evaluate(interpolant, z))


def test_plain_float64_fails_near_the_rim():
    interpolant, z, expected = solved(near_the_rim)
    assert interpolant.steps["gap"].min() < 1e-9
    steps = interpolant.steps[0]
    plain = [oracle.function(interpolant, 0, steps, x, 0, lambda pair: pair[0]) for x in z]
    assert np.abs(np.imag(plain) / expected.f0[0].imag - 1).max() > 1e-5


def test_the_disks_hold_the_function_that_gave_the_data(kernel):
    interpolant = oracle.through(lambda z: narrow_peaks(z) + 0.1 / (-2j - z), FREQUENCIES)
    z = np.append(np.linspace(-4, 4, 21) + 0.02j, 1j * np.array(FREQUENCIES, float))
    truth = np.array([narrow_peaks(mp.mpc(x)) + 0.1 / (-2j - x) for x in z], complex)
    found = on_host(kernel(interpolant, z))
    assert (np.abs(truth - found.centre) <= found.radius + 1e-14).all()
    assert (found.centre.imag >= found.radius).all()
    assert found.radius[0, 21:].max() < 1e-14 < found.radius[0, :21].min()


def test_a_phi_on_the_rim_makes_each_disk_a_point(kernel):
    def poles(z):
        return sum(weight / (position - z) for weight, position in POLES)

    interpolant, z = oracle.through(poles, FREQUENCIES[:4]), np.linspace(-4, 4, 33) + 1e-6j
    assert abs(interpolant.steps["gap"][0, -1]) < 1e-30
    interpolant.steps["gap"][0, -1] = 0
    found = on_host(kernel(interpolant, z))
    np.testing.assert_allclose(found.f0[0], poles(z), rtol=1e-14)
    np.testing.assert_array_equal(found.centre, found.f0)
    assert not found.radius.any() and not found.s.any()


@pytest.mark.parametrize(
    ("n_spectra", "max_steps", "n_points"),
    [(1, 0, 1), (2, 1, 7), (7, 20, 129), (3, 9, 300), (4, 300, 67), (0, 3, 5), (2, 3, 0)],
)
def test_every_back_end_gives_the_same_bits(kernel, n_spectra, max_steps, n_points):
    interpolant, z = specimen(n_spectra, max_steps), np.linspace(-5, 5, n_points) + 1e-4j
    assert_same_bits(kernel(interpolant, z), cpu.evaluate(interpolant, z, "portable"))


def test_a_value_depends_on_no_other_spectrum_or_point(kernel):
    interpolant, z = specimen(6, 12), np.linspace(-5, 5, 75) + 0.01j
    interpolant.steps["re"][1] = np.nan
    whole = on_host(kernel(interpolant, z))
    part = kernel(take(interpolant, slice(0, None, 2)), z[::-3])
    assert_same_bits(part, Disks(*(field[::2, ::-3] for field in astuple(whole))))
    assert np.isnan(whole.f0[1]).all()


def test_threads_can_share_the_cpu_kernel():
    interpolant, z, found = specimen(40, 30), np.linspace(-5, 5, 500) + 0.01j, []
    threads = [
        threading.Thread(target=lambda: found.append(cpu.evaluate(interpolant, z)))
        for _ in range(3)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(found) == 3
    for disks in found:
        assert_same_bits(disks, cpu.evaluate(interpolant, z))


def test_the_builds_on_offer_are_those_that_the_processor_has():
    if platform.system() != "Linux":
        pytest.skip("needs /proc/cpuinfo")
    flags = set(Path("/proc/cpuinfo").read_text().split())
    builds = instruction_sets()
    assert builds[0] == "portable"
    assert ("avx2" in builds) == ({"avx2", "fma"} <= flags)
    assert ("avx512" in builds) == ({"avx512f", "avx512dq"} <= flags)
