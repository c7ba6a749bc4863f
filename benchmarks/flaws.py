"""What the flaws of real data cost: each on seeded models, beside the same data without it.

    python benchmarks/flaws.py [--count 4] [--seed 0]

The error is the L1 distance from the exact spectrum, over its weight, as a geometric mean. Nothing
is said of the noise or the flaw. Data that are unusable follow, all of which should be flagged.
"""

import argparse

import families
import numpy as np

import nevbatch
from nevbatch._examples.models import gaussians, poles

BETA, NOISE, ETA, STATIC, WEIGHT = 40.0, 1e-5, 0.05, 2.0, 4.0
WN = (2 * np.arange(600) + 1) * np.pi / BETA
OMEGA = np.linspace(-8, 8, 641)


def white(rng, shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def growing(rng, g, wn):
    """As after Dyson's equation. Its like has the white noise of the frequency 1."""
    noise = NOISE * white(rng, g.shape)
    return g + noise * (1 + wn**2) / 2, g + noise


def noisy_tail(rng, g, wn):
    """Noise of order 1 at the end. Its like stops at the frequency 10."""
    noisy = g + 1e-4 * (1 + wn**2) * white(rng, g.shape)
    return noisy, noisy[:, wn < 10]


def falling(rng, g, wn):
    noise = NOISE * white(rng, g.shape)
    return g + noise / (1 + wn**2), g + noise


def smooth(rng, g, wn):
    """Eight waves below the frequency 10, and exact values above. Its like is white there."""
    x = np.clip(np.log(wn / wn[0]) / np.log(10 / wn[0]), 0, 1)
    waves = np.sin(np.pi * np.arange(1, 9)[:, None] * x) / 2
    noise = 10 * NOISE * white(rng, g.shape) * (x < 1)
    return g + 10 * NOISE * white(rng, (len(g), 8)) @ waves, g + noise


def correlated(rng, g, wn):
    """Each value's noise is shared with its neighbours."""
    noise = NOISE * white(rng, (len(g), len(wn) + 4))
    shared = sum(noise[:, k : k + len(wn)] for k in range(5)) / np.sqrt(5)
    return g + shared, g + noise[:, 4:]


def outliers(rng, g, wn):
    like = g + NOISE * white(rng, g.shape)
    flawed = like.copy()
    for _ in range(2):
        places = np.exp(rng.uniform(0, np.log(len(wn)), len(g))).astype(int)
        flawed[np.arange(len(g)), places] += 0.02 * white(rng, len(g))
    return flawed, like


def replaced_tail(rng, g, wn):
    """By the leading terms above the frequency 10. Its like stops there."""
    noisy, tail = g + NOISE * white(rng, g.shape), wn > 10
    static = np.where(g.real[:, -1:] > STATIC / 2, STATIC, 0)
    leading = static + np.where(static, WEIGHT, 1) / (1j * wn)
    return np.where(tail, leading, noisy), noisy[:, ~tail]


def linear_drift(rng, g, wn):
    like = g + NOISE * white(rng, g.shape)
    return like + rng.choice([-1e-4, 1e-4], (len(g), 1)) * 1j * wn, like


def curved_drift(rng, g, wn):
    like = g + NOISE * white(rng, g.shape)
    return like + 0.01 * white(rng, (len(g), 1)) * (wn / wn[-1]) ** 3, like


def tiny_linear_term(rng, g, wn):
    """On exact data."""
    return g - rng.choice([-1, 1], (len(g), 1)) * 10 ** rng.uniform(
        -12, -6, (len(g), 1)
    ) * 1j * wn, g


FLAWS = (growing, noisy_tail, falling, smooth, correlated, outliers, replaced_tail)
FLAWS += (linear_drift, curved_drift, tiny_linear_term)


def solve(g, kind):
    return nevbatch.solve(WN[: g.shape[1]], g, OMEGA, eta=ETA, kind=kind, workers=1)


def errors(result, truth):
    """A spectrum without a result counts as wholly wrong; below 1e-4, all count alike."""
    error = np.trapezoid(np.abs(result.rho - truth), OMEGA) / np.trapezoid(truth, OMEGA)
    return np.maximum(np.nan_to_num(error, nan=2), 1e-4)


def measure(flaw, seed, count):
    """Errors with the flaw and without, and the results with it, for G and for self-energies."""
    rng = np.random.default_rng(seed)
    g, truth = families.draw(seed, count, WN, OMEGA + 1j * ETA, 0)
    found = []
    for kind, static, weight in (("green", 0, 1), ("self-energy", STATIC, WEIGHT)):
        results = [solve(data, kind) for data in flaw(rng, static + weight * g, WN)]
        off = np.abs(results[0].static - static) > 0.03 * STATIC
        off |= np.abs(results[0].weight / np.trapezoid(weight * truth, OMEGA) - 1) > 0.07
        found.append([*(errors(r, weight * truth) for r in results), results[0].status != 0, off])
    return np.hstack(found)


def unusable(seed, count):
    """Data that no positive spectrum explains, by name."""
    rng, z = np.random.default_rng(seed), 1j * WN
    g = families.draw(seed, count, WN, z, 0)[0]
    places = rng.uniform(-3, 3, (2, len(g), 1))
    apart = rng.choice([-1, 1], (len(g), 1)) * rng.uniform(1, 4, (len(g), 1))
    peaks = [gaussians(z - place, [(1, 0, 0.4)]) for place in (places[0], places[0] + apart)]
    return {
        "wrong sign": -g,
        "swapped columns": g.imag + 1j * g.real,
        "off-diagonal element": peaks[0] - peaks[1],
        "30% negative weight": 1.3 * peaks[0] - 0.3 * peaks[1],
        "pole above the axis": 0.7 * g + poles(z - places[1], [(0.3, 0.3j)]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=4, help="spectra of each family and kind")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| Flaw | Error | Without it | Ratio | Flagged | Static part or weight off |")
    print("|---|---|---|---|---|---|")
    for flaw in FLAWS:
        flawed, like, flagged, off = measure(flaw, options.seed, options.count)
        flawed, like = np.exp(np.log([flawed, like]).mean(axis=1))
        figures = f"{flawed:.2g} | {like:.2g} | {flawed / like:.2f} | {flagged.mean():.0%}"
        print(f"| {flaw.__name__.replace('_', ' ')} | {figures} | {off.mean():.0%} |", flush=True)
    print("\n| Unusable data | Flagged, exact | With noise |\n|---|---|---|")
    for name, g in unusable(options.seed, options.count).items():
        noisy = g + NOISE * white(np.random.default_rng(options.seed), g.shape)
        shares = (f"{np.mean(solve(data, 'green').status != 0):.0%}" for data in (g, noisy))
        print(f"| {name} | {' | '.join(shares)} |")


if __name__ == "__main__":
    main()
