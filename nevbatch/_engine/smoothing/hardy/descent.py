"""Damped Gauss-Newton on the paper's cost, for a tile of spectra at one order H, in JAX.

The free function is t = sum_k a_k f^k + b_k conj(f^k). That is `basis @ c` with the real basis
(Re f^0, Im f^0, Re f^1, ...) and 2H complex coefficients c. The cost is a sum of squares,

    (sum rule - int rho)^2 + lambda int rho''^2 + |rho @ transform - data|^2,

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
    transform: jax.Array  # (L, R) the integral of rho, then its weighted Matsubara values


class Spectrum(NamedTuple):
    """f = f0 + s t / (1 + p t), and the (R,) values that `rho @ transform` aims at.

    Complex values are (2, L), real and imaginary part: real arithmetic vectorises better.
    """

    rho0: jax.Array  # (L,) Im f0 / pi
    s: jax.Array  # over pi
    p: jax.Array
    target: jax.Array
    guess: jax.Array  # a rough t, to start from
    confidence: jax.Array  # (L,) the weight of that guess: |d f / d t|^2 d omega


class Outcome(NamedTuple):
    coefficients: jax.Array  # (2, 2H) real and imaginary parts of c
    rho: jax.Array  # (L,) with t held to the unit disk


class _State(NamedTuple):
    left: jax.Array  # steps
    coefficients: jax.Array
    t: jax.Array
    cost: jax.Array
    miss: jax.Array
    damping: jax.Array


def _rho(spectrum: Spectrum, t: jax.Array) -> jax.Array:
    """(..., L) from t (..., 2, L)."""
    s, p, x, y = spectrum.s, spectrum.p, t[..., 0, :], t[..., 1, :]
    below_re, below_im = 1 + p[0] * x - p[1] * y, p[0] * y + p[1] * x
    above_re, above_im = s[0] * x - s[1] * y, s[0] * y + s[1] * x
    shift = (above_im * below_re - above_re * below_im) / (below_re**2 + below_im**2)
    return spectrum.rho0 + shift


def _bend(stencil: jax.Array, y: jax.Array) -> jax.Array:
    return stencil[0] * y[..., :-2] + stencil[1] * y[..., 1:-1] + stencil[2] * y[..., 2:]


def _cost(shared: Shared, spectrum: Spectrum, t: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The cost of each t (n, 2, L), and its (n, R) misses of the target."""
    rho = _rho(spectrum, t)
    miss = rho @ shared.transform - spectrum.target
    cost = (_bend(shared.stencil, rho) ** 2).sum(axis=-1) + (miss**2).sum(axis=-1)
    return jnp.nan_to_num(cost, nan=jnp.inf), miss


def _newton_step(shared: Shared, spectrum: Spectrum, state: _State) -> jax.Array:
    rho, pull_back = jax.vjp(lambda t: _rho(spectrum, t), state.t)
    (slope,) = pull_back(jnp.ones_like(rho))
    columns = [part * shared.basis for part in slope]  # d rho / d Re c, and d rho / d Im c
    re, im = (_bend(shared.stencil, part) for part in columns)
    moved, cross = jnp.vstack([part @ shared.transform for part in columns]), im @ re.T
    normal = jnp.block([[re @ re.T, cross.T], [cross, im @ im.T]]) + moved @ moved.T
    bent = _bend(shared.stencil, rho)
    gradient = jnp.concatenate([re @ bent, im @ bent]) + moved @ state.miss
    return -_solve(normal, gradient, state.damping).reshape(2, -1)


def _solve(normal: jax.Array, right: jax.Array, damping: jax.Array | float) -> jax.Array:
    normal += (damping * jnp.trace(normal) / len(normal) + 1e-300) * jnp.eye(len(normal))
    return cho_solve((jnp.linalg.cholesky(normal, symmetrize_input=False), True), right)


def _guessed_start(shared: Shared, spectrum: Spectrum) -> jax.Array:
    """The coefficients closest to the guess. From t = 0, sharp spikes can trap a descent."""
    weighted = shared.basis * spectrum.confidence
    return _solve(weighted @ shared.basis.T, weighted @ spectrum.guess.T, _DAMPING).T


def _descend(shared: Shared, spectrum: Spectrum, start: jax.Array, steps: jax.Array) -> Outcome:
    fractions = jnp.array(_FRACTIONS)

    def iterate(state: _State) -> _State:
        step = _newton_step(shared, spectrum, state)
        move = step @ shared.basis
        costs, misses = _cost(shared, spectrum, state.t + fractions[:, None, None] * move)
        best = jnp.argmin(costs)
        better = costs[best] < state.cost
        enough = jnp.where(best == 0, _CONVERGED, _CRAWLING)
        done = (better | (state.damping > 1e-4)) & ~(costs[best] < (1 - enough) * state.cost)
        return _State(
            jnp.where(done, 0, state.left - 1),
            jnp.where(better, state.coefficients + fractions[best] * step, state.coefficients),
            jnp.where(better, state.t + fractions[best] * move, state.t),
            jnp.where(better, costs[best], state.cost),
            jnp.where(better, misses[best], state.miss),
            state.damping * jnp.where(better, jnp.array([0.1, 3.0, 10.0, 100.0])[best], 1e3),
        )

    starts = jnp.stack([start, _guessed_start(shared, spectrum)])
    t = starts @ shared.basis
    costs, misses = _cost(shared, spectrum, t)
    best = costs.argmin()
    first = _State(steps, starts[best], t[best], costs[best], misses[best], jnp.array(_DAMPING))
    last = jax.lax.while_loop(lambda state: state.left > 0, iterate, first)
    size = jnp.sqrt(last.t[0] ** 2 + last.t[1] ** 2)
    return Outcome(last.coefficients, _rho(spectrum, last.t / jnp.maximum(size, 1)))


@jax.jit
def descend(
    shared: Shared,
    spectra: Spectrum,
    starts: jax.Array,
    tiles: jax.Array,
    count: jax.Array,
    steps: jax.Array,
) -> Outcome:
    """Optimise a block of `spectra` from their `starts`, for at most `steps` steps.

    The first `count` rows of `tiles` (n, T) number the spectra to do, T at a time. The others keep
    their start, and get a rho of zero.
    """
    vmapped = jax.vmap(_descend, in_axes=(None, 0, 0, None))

    def one_tile(number: jax.Array, done: Outcome) -> Outcome:
        rows = tiles[number]
        found = vmapped(shared, Spectrum(*(x[rows] for x in spectra)), starts[rows], steps)
        return Outcome(*(x.at[rows].set(y) for x, y in zip(done, found, strict=True)))

    return jax.lax.fori_loop(0, count, one_tile, Outcome(starts, jnp.zeros_like(spectra.rho0)))
