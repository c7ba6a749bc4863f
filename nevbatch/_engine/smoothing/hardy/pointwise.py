"""What Hardy smoothing does at each point before and after its descents, vmapped in JAX."""

from functools import partial

import jax
import jax.numpy as jnp

from .descent import Spectrum

_TERMS = 4  # of the series for t that are summed in one pass over the line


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


@jax.jit
@partial(jax.vmap, in_axes=(None, 0, 0, None))
def evaluate(
    z: jax.Array, disks: tuple[jax.Array, jax.Array, jax.Array], c: jax.Array, order: jax.Array
) -> jax.Array:
    """f at the points z, for the coefficients c (2, 2H) of `cost.basis`, zero from `order` on.

    Each part of t is Re sum_k (c_2k - i c_(2k+1)) f^k, which Horner's rule sums.
    """
    f0, s, p = disks
    x, y = z.real, z.imag + 1
    inverse = 1 / (x * x + y * y)
    ratio_re, ratio_im = 1 - 2 * y * inverse, -2 * x * inverse  # (z - i) / (z + i)
    c = jnp.pad(c, ((0, 0), (0, 2 * _TERMS)))
    passes = (order + _TERMS - 1) // _TERMS

    def horner(number: jax.Array, total: tuple[jax.Array, jax.Array]) -> tuple:
        terms = jax.lax.dynamic_slice_in_dim(c, 2 * _TERMS * (passes - 1 - number), 2 * _TERMS, 1)
        re, im = total
        for k in reversed(range(_TERMS)):
            re, im = (
                re * ratio_re - im * ratio_im + terms[:, 2 * k, None],
                re * ratio_im + im * ratio_re - terms[:, 2 * k + 1, None],
            )
        return re, im

    re, im = jax.lax.fori_loop(0, passes, horner, (jnp.zeros((2, len(z))),) * 2)
    u, v = (re * x + im * y) * inverse / jnp.sqrt(jnp.pi)
    shrink = jax.lax.rsqrt(jnp.maximum(u * u + v * v, 1))
    t = jax.lax.complex(u * shrink, v * shrink)
    below = 1 + p * t
    above, size = s * t * below.conj(), below.real**2 + below.imag**2
    return f0 + jax.lax.complex(above.real / size, above.imag / size)
