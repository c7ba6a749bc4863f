"""What Hardy smoothing does at each point before and after its descents, vmapped in JAX."""

from functools import partial

import jax
import jax.numpy as jnp

from .descent import Spectrum


def _parts(x: jax.Array) -> jax.Array:
    return jnp.stack([x.real, x.imag])


@jax.jit
@partial(jax.vmap, in_axes=(None, 0, 0, 0, 0))
def pose(
    transform: jax.Array,
    disks: tuple[jax.Array, jax.Array, jax.Array],
    guess: jax.Array,
    unit: jax.Array,
    excess: jax.Array,
) -> tuple[Spectrum, jax.Array]:
    """The `Spectrum` of f / unit from f0, s, p and a `guess` at f, each (L,); and that guess's rho.

    The integral of rho aims at the guess's plus `excess`.
    """
    f0, s, p = disks
    miss = guess - f0
    t = jnp.nan_to_num(miss / (s - p * miss))
    t /= jnp.maximum(jnp.abs(t), 1)
    slope = jnp.abs(s) / unit / jnp.abs(1 + p * t) ** 2
    factor = 1 / (jnp.pi * unit)
    expected = guess.imag * factor
    target = (expected @ transform).at[0].add(excess)
    confidence = slope**2 * jnp.abs(transform[:, 0])
    posed = Spectrum(f0.imag * factor, _parts(s) * factor, _parts(p), target, _parts(t), confidence)
    return posed, expected


@jax.jit
@partial(jax.vmap, in_axes=(None, None, 0, 0))
def compare(
    to_nodes: jax.Array, weights: jax.Array, rho: jax.Array, expected: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The transform (2K,) of rho - expected to the nodes, and its L1 norm under `weights`."""
    return (rho - expected) @ to_nodes, (jnp.abs(rho - expected) * weights).sum()
