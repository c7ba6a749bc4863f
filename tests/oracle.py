"""The disks by another road than the kernels': the continued fraction, from the inside out."""

from dataclasses import fields

import mpmath
import numpy as np

from nevbatch._engine.interpolant import LEVEL, PLAN, STEP, Interpolant

mp = mpmath.mp.clone()
mp.prec = 1500  # a radius may be 1e-300 of its centre
IDENTITY = ((0, 0), (0, 0), 1, 0)


def exact(pair):
    return mp.mpf(pair[0]) + mp.mpf(pair[1])


def split(value):
    return float(value), float(value - float(value))


def function(interpolant, row, steps, z, t, real=exact):
    """f(z) for the free function t, in the number type that `real` makes of a (hi, lo) pair."""
    plan = interpolant.plans[row]
    z = real((z.real, 0)) + 1j * real((z.imag, 0))
    for step in steps[::-1]:
        phi = real(step["re"]) + 1j * real(step["im"])
        node = 1j * real(interpolant.nodes[step["node"]])
        t = t * (z - node) / (z + node)
        t = (t + phi) / (1 + phi.conjugate() * t)
    f = 1j * float(plan["gain"]) * (1 + t) / (1 - t)
    for level in interpolant.levels[row, : plan["n_levels"]][::-1]:
        f = -real(level["beta"]) / (z - real(level["a"]) + f)
    return f


def disks(interpolant, row, z):
    """f0, s, p from f at three values of t; centre and radius from a circle through three."""
    plan, steps = interpolant.plans[row], interpolant.steps[row]
    turn = mp.mpc(3, 4) / 5  # t = 1 is the pole of the Cayley map
    f0, plus, minus = (
        function(interpolant, row, steps[: plan["n_steps"]], z, t) for t in (0, turn, -turn)
    )
    s = p = mp.zero  # at a node f is fixed, and leaves p open
    if plus != f0:
        plus, minus = 1 / (plus - f0), 1 / (minus - f0)
        s = 2 / (plus - minus) / turn
        p = s * (plus + minus) / 2
    safe = [*steps[: plan["n_safe"]], plan["marginal"]]
    a, b, c = (function(interpolant, row, safe, z, t) for t in (turn, 1j * turn, -turn))
    centre = a
    if a != b:
        w = (c - a) / (b - a)
        centre = a + (b - a) * (w - abs(w) ** 2) / (2j * w.imag)
    return [complex(x) for x in (f0, s, p, centre, abs(a - centre))]


def with_exact_gaps(interpolant):
    """Sets each gap to 1 - |phi|^2 rounded once, as the kernels may assume."""
    for steps in (interpolant.steps, interpolant.plans["marginal"]):
        for at in np.ndindex(steps.shape):
            steps["gap"][at] = 1 - exact(steps["re"][at]) ** 2 - exact(steps["im"][at]) ** 2
    return interpolant


def chain(frequencies, phis):
    """The interpolant of one spectrum with these Schur steps, all of them safe."""
    steps = [(split(phi.real), split(phi.imag), 0, k + 1) for k, phi in enumerate(phis)]
    plans = np.array([(1.0, 0, len(phis), len(phis), IDENTITY)], PLAN)
    nodes = np.array([(0, 0), *map(split, frequencies)])
    made = Interpolant(nodes, plans, np.zeros((1, 1), LEVEL), np.array([steps], STEP))
    return with_exact_gaps(made)


def through(f, frequencies):
    """The interpolant of the function f at the nodes i `frequencies`."""
    values, phis = [(f(1j * w) - 1j) / (f(1j * w) + 1j) for w in frequencies], []
    for j, w_j in enumerate(frequencies):
        phis.append(phi := values[j])
        for k, w in enumerate(frequencies[j + 1 :], j + 1):
            moved = (values[k] - phi) / (1 - phi.conjugate() * values[k])
            values[k] = moved * (w + w_j) / (w - w_j)
    return chain(frequencies, phis)


def assert_same_bits(found, expected):
    for field in fields(expected):
        ours, theirs = np.asarray(getattr(found, field.name)), getattr(expected, field.name)
        np.testing.assert_array_equal(ours, theirs, field.name, strict=True)
        assert ours.tobytes() == theirs.tobytes(), f"{field.name} differs in the sign of a zero"
