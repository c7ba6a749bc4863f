"""Damped Gauss-Newton on the paper's cost, for a tile of spectra at one order H, in JAX.

The free function is t = sum_k a_k f^k + b_k conj(f^k). That is `basis @ c` with the real basis
(Re f^0, Im f^0, Re f^1, ...) and 2H complex coefficients c. The cost is a sum of squares,

    (sum rule - int rho)^2 + lambda int rho''^2 + |transform @ rho - data|^2,

and linear in rho, so only the pointwise map t -> rho needs differentiating. Steps may leave
|t| <= 1, as they must where t runs close to the rim; the result is brought back.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve

_CONVERGED, _CRAWLING = 0.01, 0.1  # relative gain at which to stop, of a full step and a cut one
_DAMPING = 1e-11
_FRACTIONS = (1.0, 0.5, 0.2, 0.05)  # of a step, all tried at once


class Shared(NamedTuple):
    """What all spectra have in common, on the L points of the line."""

    basis: jax.Array  # (2H, L)
    stencil: jax.Array  # (3, L - 2) the second derivative, times sqrt(lambda d omega)
    transform: jax.Array  # (R, L) the integral of rho, then its weighted Matsubara values


class Spectrum(NamedTuple):
    """f = f0 + s t / (1 + p t), each (L,), and the (R,) values that `transform @ rho` aims at."""

    f0: jax.Array
    s: jax.Array
    p: jax.Array
    target: jax.Array
    guess: jax.Array  # (L,) a rough f, to start from


class Outcome(NamedTuple):
    coefficients: jax.Array  # (2, 2H) real and imaginary parts of c
    rho: jax.Array  # (L,) with t held to the unit disk


def _rho(spectrum: Spectrum, t: jax.Array) -> jax.Array:
    """t is (..., 2, L), real and imaginary part. Real arithmetic vectorises better."""
    f0, s, p = spectrum[:3]
    x, y = t[..., 0, :], t[..., 1, :]
    below_re, below_im = 1 + p.real * x - p.imag * y, p.real * y + p.imag * x
    above_re, above_im = s.real * x - s.imag * y, s.real * y + s.imag * x
    shift = (above_im * below_re - above_re * below_im) / (below_re**2 + below_im**2)
    return (f0.imag + shift) / jnp.pi


def _bend(stencil: jax.Array, y: jax.Array) -> jax.Array:
    return stencil[0] * y[..., :-2] + stencil[1] * y[..., 1:-1] + stencil[2] * y[..., 2:]


def _terms(shared: Shared, spectrum: Spectrum, rho: jax.Array) -> tuple[jax.Array, jax.Array]:
    return _bend(shared.stencil, rho), rho @ shared.transform.T - spectrum.target


def _cost(shared: Shared, spectrum: Spectrum, t: jax.Array) -> jax.Array:
    bend, miss = _terms(shared, spectrum, _rho(spectrum, t))
    return (bend**2).sum(axis=-1) + (miss**2).sum(axis=-1)


def _newton_step(shared: Shared, spectrum: Spectrum, t: jax.Array, damping: jax.Array) -> jax.Array:
    rho, pull_back = jax.vjp(lambda t: _rho(spectrum, t), t)
    (slope,) = pull_back(jnp.ones_like(rho))
    columns = (slope[:, None, :] * shared.basis).reshape(-1, len(rho))  # d rho / d coefficient
    bent, moved = _bend(shared.stencil, columns), columns @ shared.transform.T
    bend, miss = _terms(shared, spectrum, rho)
    normal, gradient = bent @ bent.T + moved @ moved.T, bent @ bend + moved @ miss
    return -_solve(normal, gradient, damping).reshape(2, -1)


def _solve(normal: jax.Array, right: jax.Array, damping: jax.Array | float) -> jax.Array:
    normal += (damping * jnp.trace(normal) / len(normal) + 1e-300) * jnp.eye(len(normal))
    return cho_solve((jnp.linalg.cholesky(normal, symmetrize_input=False), True), right)


def _guessed_start(shared: Shared, spectrum: Spectrum) -> jax.Array:
    """The coefficients closest to the guess. From t = 0, sharp spikes can trap a descent."""
    miss = spectrum.guess - spectrum.f0
    t = jnp.nan_to_num(miss / (spectrum.s - spectrum.p * miss))
    t /= jnp.maximum(jnp.abs(t), 1)
    slope = jnp.abs(spectrum.s) / jnp.abs(1 + spectrum.p * t) ** 2
    weighted = shared.basis * (slope**2 * jnp.abs(shared.transform[0]))
    return _solve(weighted @ shared.basis.T, weighted @ jnp.stack([t.real, t.imag]).T, _DAMPING).T


def _descend(shared: Shared, spectrum: Spectrum, start: jax.Array, steps: jax.Array) -> Outcome:
    State = tuple[jax.Array, jax.Array, jax.Array, jax.Array]
    fractions = jnp.array(_FRACTIONS)

    def iterate(state: State) -> State:
        left, coefficients, cost, damping = state
        t = coefficients @ shared.basis
        step = _newton_step(shared, spectrum, t, damping)
        costs = _cost(shared, spectrum, t + fractions[:, None, None] * (step @ shared.basis))
        best = jnp.argmin(jnp.nan_to_num(costs, nan=jnp.inf))
        better = costs[best] < cost
        enough = jnp.where(best == 0, _CONVERGED, _CRAWLING)
        done = (better | (damping > 1e-4)) & ~(costs[best] < (1 - enough) * cost)
        return (
            jnp.where(done, 0, left - 1),
            jnp.where(better, coefficients + fractions[best] * step, coefficients),
            jnp.where(better, costs[best], cost),
            damping * jnp.where(better, jnp.array([0.1, 3.0, 10.0, 100.0])[best], 1e3),
        )

    starts = jnp.stack([start, _guessed_start(shared, spectrum)])
    costs = jnp.nan_to_num(_cost(shared, spectrum, starts @ shared.basis), nan=jnp.inf)
    first = (steps, starts[costs.argmin()], costs.min(), jnp.array(_DAMPING))
    coefficients = jax.lax.while_loop(lambda state: state[0] > 0, iterate, first)[1]
    t = coefficients @ shared.basis
    return Outcome(coefficients, _rho(spectrum, t / jnp.maximum(jnp.hypot(*t), 1)))


descend = jax.jit(jax.vmap(_descend, in_axes=(None, 0, 0, None)))
"""Takes a tile of `Spectrum`s with their starting coefficients, for at most `steps` steps."""
