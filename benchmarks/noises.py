"""Kinds of noise on Matsubara data. Each has an rms of about one at the lowest frequency."""

import numpy as np


def independent(rng, wn, g):
    return rng.normal(size=(*g.shape, 2)) @ [1, 1j] / np.sqrt(2)


def relative(rng, wn, g):
    return independent(rng, wn, g) * np.abs(g / g[..., :1])


def growing(rng, wn, g):
    """As in a self-energy from Dyson's equation."""
    return independent(rng, wn, g) * np.minimum(1 + (wn / 6) ** 2, 300)


def falling(rng, wn, g):
    """As in the function that a susceptibility is continued through."""
    return independent(rng, wn, g) * wn[0] / wn


def qmc(rng, wn, g):
    """Made in imaginary time: antiperiodic, correlated over 0.5, and largest near 0 and beta.

    It falls as 1 / wn beyond wn = 2. `wn` must start at the lowest fermionic frequency.
    """
    beta, index = np.pi / wn[0], np.rint(wn / wn[0]).astype(int) // 2
    slices = max(8192, 1 << int(2 * index[-1] + 1).bit_length())
    tau = (np.arange(slices) + 0.5) * beta / slices
    envelope = np.sqrt(0.02 + np.exp(-tau) + np.exp(tau - beta))
    twist, odd = np.exp(1j * np.pi * tau / beta), 2 * np.fft.fftfreq(slices, 1 / slices) + 1
    response = 1 / np.hypot(1, 0.5 * odd * np.pi / beta)
    white = rng.normal(size=(*g.shape[:-1], slices))
    in_time = envelope * (np.fft.ifft(np.fft.fft(white / twist) * response) * twist).real
    on_nodes = (
        slices * np.fft.ifft(in_time * twist)[..., index] * np.exp(1j * np.pi * index / slices)
    )
    return on_nodes / np.linalg.norm(np.fft.fft(envelope) * response) * np.sqrt(slices)


def smooth(rng, wn, g):
    """As after a filter: eight waves along log wn that die out at 10, and little besides."""
    x = np.clip(np.log(wn / wn[0]) / np.log(10 / wn[0] + 2), 0, 1)
    waves = np.cos(np.pi * (np.arange(8)[:, None] + 0.5) * x) / np.sqrt(8)
    return rng.normal(size=(*g.shape[:-1], 8, 2)) @ [1, 1j] @ waves / np.sqrt(2)


NOISES = {
    "independent": independent,
    "relative": relative,
    "growing": growing,
    "QMC": qmc,
    "smooth": smooth,
    "falling": falling,
}
