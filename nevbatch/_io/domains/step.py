"""The step of `open_input` that maps any domain to Matsubara data."""

from dataclasses import replace

import numpy as np
from scipy.special import spherical_jn

from ..._records.arrays import Array
from ..._records.errors import InputError
from ..frequencies import matsubara
from ..options import ReadOptions
from ..overlap import one_thread
from ..plausibility import samples
from ..raw import Index, OptionsNeeded, RawInput
from .meshes import ImaginaryTime


def on_frequencies(name: str, raw: RawInput, options: ReadOptions) -> RawInput:
    if (domain := raw.domain) is None:
        return raw
    beta = options.beta or domain.beta
    if isinstance(domain, ImaginaryTime):
        tau = domain.tau.astype(float)
        beta = beta or float(tau[-1])
        if np.array_equal(tau, np.arange(tau.size)):
            tau = np.linspace(0, beta, tau.size)
        if tau.max() > beta * (1 + 1e-5):
            raise InputError(f"{name}: tau reaches {tau.max():g}, beyond beta = {beta:g}.")
        wn = matsubara(np.unique(np.geomspace(1, tau.size, 50).astype(int)) - 1, beta)
        reach = np.arcsinh(tau.size)
        poles = np.sinh(np.linspace(-reach, reach, 300)) / beta
        kernel = -np.exp(-np.outer(tau, poles) - np.logaddexp(0, -beta * poles))
        with one_thread():
            u, s, v = np.linalg.svd(kernel, full_matrices=False)
            kept = s > 1e-9 * s[0]
            matrix = (1 / (1j * wn[:, None] - poles) @ v[kept].T / s[kept]) @ u[:, kept].T
    else:
        if beta is None:
            raise OptionsNeeded(
                f"{name} holds Legendre coefficients. Give the inverse temperature with --beta.",
                [{"beta": "BETA"}],
            )
        n, order = np.arange(40)[:, None], domain.orders.astype(int)
        wn = matsubara(n[:, 0], beta)
        bessel = spherical_jn(order, (n + 0.5) * np.pi)
        matrix = (-1.0) ** n * 1j ** (order + 1) * np.sqrt(2 * order + 1) * bessel
    if sum(np.sign((matrix[0] @ g).imag) for g in samples(raw, 9)) > 0:
        matrix = -matrix

    def fetch(index: Index) -> dict[str, Array]:
        values = raw.fetch(index)
        mapped = {"g": np.array([(matrix * g).sum(axis=1) for g in values["g"].astype(complex)])}
        for key in {"error", "error_floor"} & values.keys():
            errors = np.broadcast_to(values[key], values["g"].shape)
            mapped[key] = np.array([np.linalg.norm(matrix * e, axis=1) for e in errors])
        return values | mapped

    return replace(raw, wn=wn, fetch=fetch, domain=None)
