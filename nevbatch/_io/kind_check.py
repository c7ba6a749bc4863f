"""What the highest frequencies say of a function: static + weight / (i w)."""

from pathlib import Path

import numpy as np

from .._records.arrays import Array
from .._records.errors import InputError
from .plausibility import samples
from .raw import OptionsNeeded, RawInput

_SAMPLES = 7
_IMPLAUSIBLE_WEIGHT = 30.0


def check_tail(
    path: Path | str, raw: RawInput, stated_kind: str | None, may_be_unnormalised: bool
) -> tuple[str, ...]:
    """Refuse to take a self-energy for a Green's function; else give notes for the user."""
    if (stated_kind or raw.kind) == "self-energy" or raw.statistics == "boson":
        return ()
    wn = raw.wn.astype(float)
    sampled = [g for g in samples(raw, _SAMPLES) if np.isfinite(g).all() and g.any()]
    statics = [static for g in sampled if (static := static_part(wn, g)) is not None]
    if 2 * len(statics) > len(sampled):
        found = f"{path} tends to a constant, about {statics[0]:.3g}, as a self-energy does"
        if raw.kind == "self-energy":
            raise InputError(f"{found}, and is named like one. Leave out --kind green.")
        if stated_kind is None:
            raise OptionsNeeded(
                f"{found}, and a Green's function tends to zero. Add --kind self-energy.",
                [{"kind": "self-energy"}],
            )
        return (f"{found}. If it is one, this result is wrong: use --kind self-energy.",)
    weights = [weight for g in sampled if (weight := tail_weight(wn, g)) is not None]
    if may_be_unnormalised and weights and abs((median := np.median(weights)) - 1) > 0.1:
        return (
            f"The 1/w tail has a weight of {median:.3g}. If it should be 1, check the "
            "frequencies and beta, and give --overlap for a basis that is not orthogonal.",
        )
    return ()


def static_part(wn: Array, g: Array) -> float | None:
    """Roughly the constant that Re G tends to, if no Green's function could account for it.

    A Green's function has a weight of at least w |G|^2 / |Im G|, at every w. With a static
    part that bound grows as w^2, while Im G still falls.
    """
    w, g = _tail(wn, g)
    with np.errstate(all="ignore"):
        real, loss = np.median(g.real), abs(np.median(w * g.imag))
        flat = np.mean(np.abs(g.real - real) < 0.5 * abs(real)) > 0.75
        heavy = (real * np.median(w)) ** 2 > _IMPLAUSIBLE_WEIGHT * loss * max(loss, 1)
        rising = w.size > 1 and (np.diff(np.abs(g.imag)) > 0).all()
    return float(real) if flat and heavy and not rising else None


def tail_weight(wn: Array, g: Array) -> float | None:
    """The weight of a Green's function, if the data reach its 1/w tail."""
    w, g = _tail(wn, g)
    with np.errstate(all="ignore"):
        weights = -w * g.imag
        middle = np.median(weights)
        reached = w.size > 2 and np.mean(np.abs(1j * w * g - middle) < 0.1 * middle) > 0.5
    return float(np.median(weights[-max(w.size // 8, 1) :])) if reached else None


def _tail(wn: Array, g: Array) -> tuple[Array, Array]:
    """The highest quarter of the frequencies on one side, made positive and ascending."""
    if wn[np.argmax(np.abs(wn))] < 0:
        wn, g = -wn, g.conj()
    top = np.argsort(wn)[-max(int(np.sum(wn > 0)) // 4, 1) :]
    return wn[top], g[top]
