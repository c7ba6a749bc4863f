"""Errors on the paper's models, beside those of the spectra that Nevanlinna.jl published.

Run as `python benchmarks/published.py FOLDER`. The folder holds that project's
`bare/inputfile.dat`, for its frequencies, and its smoothed spectra `published/*_w_opt.dat`.
An error is the L1 distance from the exact rho, on the published grid at eta = 0.001.
"""

import argparse
from pathlib import Path

import numpy as np

import nevbatch
from nevbatch._examples.models import PAPER_MODELS

ETA = 0.001
STEMS = {
    "gaussian": "gauss",
    "lorentzian": "lorentz",
    "two-peak": "twopeak",
    "kondo": "kondo",
    "hubbard": "hubbard",
}


def errors(folder, **options):
    """Ours and the published ones, each with one entry for a model."""
    wn, pairs = np.loadtxt(folder / "bare/inputfile.dat")[:, 0], []
    for name, stem in STEMS.items():
        model = PAPER_MODELS[name]
        omega, theirs = np.loadtxt(folder / f"published/{stem}_w_opt.dat").T
        ours = nevbatch.solve(wn, model(1j * wn), omega, eta=ETA, device="cpu", **options).rho
        exact = -model(omega + 1j * ETA).imag / np.pi
        pairs.append(np.trapezoid(np.abs([ours - exact, theirs - exact]), omega))
    return np.transpose(pairs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    hardy, published = errors(folder, smoothing="hardy", selection="prefix")
    rows = {"Nevanlinna.jl": published, "`hardy`, `prefix`": hardy, "defaults": errors(folder)[0]}
    print("| Error | " + " | ".join(STEMS) + " | over Nevanlinna.jl |")
    print("|---" * (len(STEMS) + 2) + "|")
    for name, row in rows.items():
        ratio = np.exp(np.log(row / published).mean())
        print(f"| {name} | " + " | ".join(f"{x:.1e}" for x in row) + f" | {ratio:.2g} |")


if __name__ == "__main__":
    main()
