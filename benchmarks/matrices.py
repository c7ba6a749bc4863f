"""Whole matrices: errors beside other programs', causality, the change of basis, and the time.

Run as `python benchmarks/matrices.py`. It prints Markdown tables. An error is the L1 norm on
[-6, 6], at eta = 0.05, of the Frobenius norm of the error in the spectral matrix, over n. Tables
give geometric means. nevbatch is not told the noise; the other programs are.
"""

import argparse
import time
from collections import defaultdict

import matrix_peers as peers
import numpy as np
from matrix_families import (
    BARS,
    BETA,
    ETA,
    MATRICES,
    NOISES,
    OMEGA,
    dagger,
    dyson,
    fermionic,
    least_eigenvalue,
    matrix_error,
    mean,
    noisy,
    unitary,
)

import nevbatch

WN, Z = fermionic(), OMEGA + 1j * ETA
SEEDS = {2: 6, 3: 4, 4: 3, 6: 2, 8: 2}  # how many matrices of each size, family and noise


def cases(sizes, first_seed):
    """The family, the model and its data (4, M, n, n) at the NOISES."""
    for name, family in MATRICES.items():
        for n, count in sizes.items():
            for seed in range(first_seed, first_seed + count * (name != "nambu" or n == 2)):
                model = family(n, seed)
                yield name, model, np.array([noisy(model(1j * WN), x, seed) for x in NOISES])


def solve(model, g, **options):
    kind = "green" if model.static is None else "self-energy"
    return nevbatch.solve(WN, g, OMEGA, eta=ETA, axis=1, kind=kind, workers=1, **options)


def whole(model, g):
    result = solve(model, g, matrix=True)
    return result, np.moveaxis(result.matrix, -1, 1)


def peer_errors(model, g, noise):
    """Those of element-wise AAA and of mini_pole, which are also told a static part."""
    static = 0 if model.static is None else model.static
    fits = peers.aaa(WN, g - static, Z, noise), peers.mini_pole(WN, g - static, Z, noise, BETA)
    return [np.nan_to_num(matrix_error(fit + static, model(Z)), nan=peers.FAILED) for fit in fits]


def accuracy(first_seed):
    errors, figures = defaultdict(list), defaultdict(list)
    for name, model, g in cases(SEEDS, first_seed):
        (result, found), exact = whole(model, g), model(Z)
        theirs = [peer_errors(model, *pair) for pair in zip(g, NOISES, strict=True)]
        errors[name].append([[matrix_error(x, exact) for x in found], *np.transpose(theirs)])
        u = unitary(g.shape[-1], np.random.default_rng(first_seed))
        turned = whole(model, u @ g[2:3] @ dagger(u))[1][0]
        figures["basis"].append(matrix_error(u @ found[2] @ dagger(u), turned))
        figures["least"].append(least_eigenvalue(found))
        if model.h0 is not None:
            figures["dyson"] += [least_eigenvalue(dyson(Z, model.h0, sigma)) for sigma in found]
        rho = -np.einsum("zii->iz", exact).imag / np.pi
        missed = np.abs(result.rho - rho)
        figures["band"].append(np.mean((result.lower <= rho) & (rho <= result.upper)))
        figures["covered"].append(np.mean(missed <= 2 * result.uncertainty))
        figures["expected"].append(mean(result.expected_error / (missed.sum(2) / rho.sum(1))))
        figures["ok"].append(np.mean(result.status == nevbatch.Status.OK))

    print("\n| family | " + " | ".join(f"noise {noise:g}" for noise in NOISES), end="")
    print(" | over AAA | over mini_pole | over its bar |\n" + "|---" * 8 + "|")
    errors = {name: np.array(values) for name, values in errors.items()}
    above = {name: values[:, 0] > BARS[name] for name, values in errors.items()}
    for table in errors, above:
        table["all"] = np.concatenate(list(table.values()))
    for name, values in errors.items():
        cells = [f"{mean(column):.1e}" for column in values[:, 0].T]
        cells += [f"{mean(values[:, 0] / values[:, peer]):.2g}" for peer in (1, 2)]
        print(f"| {name} | {' | '.join(cells)} | {above[name].sum()} of {above[name].size} |")
    print(f"\nLeast eigenvalue of the spectral matrix: {min(figures['least']):.1e}")
    print(f"The same, of G from Dyson's equation: {min(figures['dyson']):.1e}")
    print(f"Largest move under a change of basis, at noise 1e-7: {max(figures['basis']):.1e}")
    print(f"Status OK: {np.mean(figures['ok']):.1%}")
    print(f"Truth inside the band: {np.mean(figures['band']):.2%}")
    print(f"Truth within twice the uncertainty: {np.mean(figures['covered']):.1%}")
    print(f"Expected error over the error: {mean(figures['expected']):.2f}")


def seconds(function, *args, **options):
    start = time.process_time()
    function(*args, **options)
    return time.process_time() - start


def speed(first_seed, sizes):
    """CPU time, against that of the same matrices' diagonal elements as a batch of scalars."""
    print("\n| n | a matrix, ms | n^2 scalar spectra, ms | ratio |\n|---|---|---|---|")
    whole(*next(cases({2: 1}, first_seed))[1:])  # loads the libraries
    for n in sizes:
        batches, matrix, scalars = defaultdict(list), 0, 0
        for name, model, g in cases({n: max(8 // n, 1)}, first_seed):
            batches[name].append((model, g))
        for batch in batches.values():
            model, g = batch[0][0], np.concatenate([g for _, g in batch])
            matrix += seconds(whole, model, g)
            scalars += n * seconds(solve, model, np.einsum("bwii->bwi", g))
        each = 1000 / len(NOISES) / sum(map(len, batches.values()))
        print(f"| {n} | {matrix * each:.0f} | {scalars * each:.0f} | {matrix / scalars:.2f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=100, help="the first of consecutive seeds")
    parser.add_argument("--only", choices=("accuracy", "speed"))
    parser.add_argument(
        "--sizes", type=int, nargs="+", default=[2, 3, 4, 8, 16, 32], help="to time"
    )
    args = parser.parse_args()
    if args.only != "speed":
        accuracy(args.seed)
    if args.only != "accuracy":
        speed(args.seed, args.sizes)


if __name__ == "__main__":
    main()
