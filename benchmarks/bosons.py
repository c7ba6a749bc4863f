"""Bosonic functions: errors beside AAA's and MaxEnt's, and how well band and uncertainty hold.

Run as `python benchmarks/bosons.py`. It prints Markdown tables. An error is the L1 distance from
the exact rho on [-6, 6] at eta = 0.05, over its norm. Tables give geometric means. nevbatch is not
told the noise; the other programs are. MaxEnt takes only odd spectra, and noise of 1e-7 or more.
Where it gives no answer, the function is left out of that comparison.
"""

import argparse

import matrix_peers as peers
import numpy as np
from boson_families import BOSONS, bosonic, relative_error
from matrix_families import ETA, NOISES, OMEGA, mean, noisy

import nevbatch

NU, Z = bosonic(), OMEGA + 1j * ETA


def solve(nu, chi):
    return nevbatch.solve(nu, chi, OMEGA, eta=ETA, statistics="boson", workers=1)


def measure(noise, seeds, with_maxent):
    """One column of the tables: a label and a cell for each row."""
    models = [(family(seed), seed) for family in BOSONS.values() for seed in seeds]
    chi = np.array([noisy(model.matsubara(NU), noise, seed) for model, seed in models])
    rho = np.array([model.rho(Z) for model, _ in models])
    quotient = np.array([model.rho_over_omega(Z) for model, _ in models])
    result = solve(NU, chi)

    def errors(found, exact=rho):
        return np.nan_to_num(relative_error(found, exact), nan=peers.FAILED)

    def by_family(values):
        parts = zip(BOSONS, values.reshape(len(BOSONS), -1), strict=True)
        known = {name: part[np.isfinite(part)] for name, part in (*parts, ("all", values))}
        return {name: mean(part) for name, part in known.items() if len(part)}

    ours = errors(result.rho)
    ratios = by_family(ours / errors(peers.aaa(NU, chi.T, Z, noise).T.imag / np.pi))
    others = {
        "rho / omega": mean(errors(result.rho_over_omega, quotient) / ours),
        "with a conserved term": mean(errors(solve(NU, chi + 0.3 * (NU == 0)).rho) / ours),
        "without the value at zero": mean(errors(solve(NU[1:], chi[:, 1:]).rho) / ours),
    }
    maxent = {}
    if with_maxent and noise >= 1e-7:
        theirs = np.full(len(chi), np.nan)
        for row in np.flatnonzero([model.odd for model, _ in models]):
            fit = peers.bosonic_maxent(NU, chi[row].real, Z, noise)
            theirs[row] = relative_error(fit.imag / np.pi, rho[row])
        maxent = by_family(ours / theirs)
    low, high = result.rho_over_omega_lower, result.rho_over_omega_upper
    near = np.abs(result.rho_over_omega - quotient) <= 2 * result.rho_over_omega_uncertainty
    shares = {
        "status OK": result.status == nevbatch.Status.OK,
        "rho inside its band": (result.lower <= rho) & (rho <= result.upper),
        "rho / omega inside its band": (low <= quotient) & (quotient <= high),
        "rho within twice its uncertainty": np.abs(result.rho - rho) <= 2 * result.uncertainty,
        "rho / omega within twice its uncertainty": near,
    }
    others["`expected_error` (median)"] = np.median(result.expected_error / ours)
    return by_family(ours), ratios, maxent, others, {k: v.mean() for k, v in shares.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=100, help="the first of consecutive seeds")
    parser.add_argument("--count", type=int, default=8, help="functions of each family")
    parser.add_argument("--quick", action="store_true", help="without MaxEnt")
    args = parser.parse_args()
    seeds = range(args.seed, args.seed + args.count)
    columns = [measure(noise, seeds, not args.quick) for noise in NOISES]
    forms = {"Error": ".1e", "Over AAA": ".2g", "Over MaxEnt": ".2g"}
    forms |= {"Over the error of rho": ".2g", "Share": ".1%"}
    for (title, form), table in zip(forms.items(), zip(*columns, strict=True), strict=True):
        print(f"\n| {title} | " + " | ".join(f"noise {noise:g}" for noise in NOISES) + " | all |")
        print("|---" * (len(NOISES) + 2) + "|")
        for row in table[-1]:
            values = [column.get(row) for column in table]
            values.append(mean([x for x in values if x is not None]))
            cells = ("" if x is None else f"{x:{form}}" for x in values)
            print(f"| {row} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
