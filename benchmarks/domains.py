"""Accuracy from imaginary time and Legendre coefficients.

Run as `python benchmarks/domains.py FOLDER`, with the folder of the public test data. It prints

- known: the error on the spectra that come with SpM, SmoQyDEAC and ALPS's Maxent, beside that of
  ana_cont's MaxEnt (chi2kink, told the errors, with a flat and with a Gaussian default model);
- forms: for one function stored in several forms, the distance between the spectra, and the share
  of the points at which it is within twice their joint uncertainty;
- exact: the error from exact G(tau) and G_l, beside that from exact G(i w).

An error or distance is the L1 norm over that of the spectrum, both broadened by eta.
"""

import argparse
import itertools
import warnings
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from unittest import mock

import h5py
import numpy as np

import nevbatch

solve = partial(nevbatch.solve, workers=1)


def distance(rho, other):
    return np.abs(rho - other).sum() / np.abs(other).sum()


def broadened(x, values, omega, eta):
    fine = np.linspace(x[0], x[-1], 4001)
    lorentzians = (1 / (fine - omega[:, None] - 1j * eta)).imag / np.pi
    return np.trapezoid(lorentzians * np.interp(fine, x, values), fine)


def maxent(tau, g, error, beta, omega, eta, bosonic, width):
    """rho, which for bosons is odd. The default model is a Gaussian of that `width`."""
    from ana_cont import continuation, solvers

    x = omega[-1] * np.sinh(2.5 * np.linspace(0 if bosonic else -1, 1, 301)) / np.sinh(2.5)
    mode = "time_bosonic" if bosonic else "time_fermionic"
    problem = continuation.AnalyticContinuationProblem(tau / beta, x * beta, g, mode, beta=1.0)
    model = np.exp(-((x / width) ** 2) / 2)
    weight = g.mean() * 2 if bosonic else g[0] + g[-1]
    newton = partial(solvers.NewtonOptimizer, max_iter=1000)
    with (
        mock.patch.object(np, "trapz", np.trapezoid, create=True),
        mock.patch.object(solvers, "NewtonOptimizer", newton),
        warnings.catch_warnings(action="ignore"),
        redirect_stdout(None),
    ):
        best, _ = problem.solve(
            method="maxent_svd",
            alpha_determination="chi2kink",
            alpha_start=10 * np.sum((g / error) ** 2),
            alpha_end=1e-2,
            model=weight * model / np.trapezoid(model, x * beta),
            stdev=error * np.ones_like(g),
            verbose=False,
        )
    if bosonic:
        x, values = np.r_[-x[:0:-1], x], np.r_[best.A_opt[:0:-1], best.A_opt] * beta**2 / 2
        return broadened(x, x * values, omega, eta)
    return broadened(x, best.A_opt * beta, omega, eta)


def known_spectra(folder):
    """A name, our inputs, (tau, G > 0, error, beta) for MaxEnt, and the true spectrum."""
    for stem, statistics in (("Gtau.in", "fermion"), ("boson_Gtau.in", "boson")):
        path = folder / "qmc/spm" / stem
        t, g, _ = np.loadtxt(path).T
        inputs = {"tau": nevbatch.read(path, statistics=statistics, orbital=0)}
        yield (
            f"SpM {stem}",
            inputs,
            (100 * t, g * np.sign(g[0]), 1e-3, 100.0),
            np.loadtxt(f"{path}.dos").T,
        )
    path = folder / "qmc/smoqy/greens.jld2"
    with h5py.File(path) as file:
        bins, truth = file["Gτ"][()], (np.linspace(-10, 10, 401), file["A"][()])
    inputs = {domain: nevbatch.read(path, domain=domain) for domain in ("tau", "matsubara")}
    yield "SmoQy", inputs, (np.linspace(0, 5, 51), bins.mean(1), bins.std(1) / 10, 5.0), truth
    path = folder / "qmc/alps/Gl.dat"
    order, g, error = np.loadtxt(path).T
    x = np.polynomial.legendre.leggauss(order.size)[0]  # ana_cont has no Legendre kernel
    basis = np.polynomial.legendre.legvander(x, order.size - 1) * np.sqrt(2 * order + 1) / 2
    in_time = x + 1, -basis @ g, np.linalg.norm(basis * error, axis=1), 2.0
    truth = np.loadtxt(folder / "qmc/alps/Spect_in").T
    yield "ALPS Gl.dat", {"legendre": nevbatch.read(path, beta=2)}, in_time, truth


def known(folder):
    for name, inputs, in_time, (x, truth) in known_spectra(folder):
        if x[0] == 0:  # half of an odd function
            x, truth = np.r_[-x[:0:-1], x], np.r_[-truth[:0:-1], truth]
        omega, eta = np.linspace(x[0], x[-1], 801), x[-1] / 200
        truth = broadened(x, truth, omega, eta)
        bosonic = next(iter(inputs.values())).statistics == "boson"
        curves = {"truth": truth}
        for domain, data in inputs.items():
            result = solve(data, omega, eta=eta)
            status = nevbatch.Status(result.status.item()).name
            curves[f"{domain} ({status})"] = result.rho.ravel()
        for model, width in (("flat", np.inf), ("Gaussian", x[-1] / 3)):
            curves[f"MaxEnt {model}"] = maxent(*in_time, omega, eta, bosonic, width)
        errors = (f"{key} {distance(rho, truth):.3f}" for key, rho in list(curves.items())[1:])
        yield f"{name}: {', '.join(errors)}", omega, curves


def forms(folder):
    aim, alps = folder / "triqs/aim_solution.h5", folder / "qmc/alps"
    smoqy = folder / "qmc/smoqy/greens.jld2"
    w2dynamics = folder / "qmc/w2dynamics/DMFT_STEP4.hdf5"  # its run measured no G(tau) or G_l
    functions = {
        "TRIQS": {name: nevbatch.read(aim, dataset=name) for name in ("G_iw", "G_tau", "G_l")},
        "ALPS": {name: nevbatch.read(alps / name) for name in ("Gomegain", "G_tau")},
        "w2dynamics": {name: nevbatch.read(w2dynamics, dataset=name) for name in ("fiw", "ftau")},
        "SmoQy": {name: nevbatch.read(smoqy, dataset=name) for name in ("Gω", "Gτ")},
    }
    omega = np.linspace(-10, 10, 801)
    for name, inputs in functions.items():
        results = {form: solve(data, omega, eta=0.05) for form, data in inputs.items()}
        words = []
        for (one, a), (other, b) in itertools.combinations(results.items(), 2):
            inside = np.abs(a.rho - b.rho) <= 2 * np.hypot(a.uncertainty, b.uncertainty)
            share = inside[np.maximum(a.rho, b.rho) > 0.01 * a.rho.max()].mean()
            words.append(f"{one} to {other} {distance(a.rho, b.rho):.3f} ({share:.0%})")
        curves = {
            f"{form} ({nevbatch.Status(r.status.max()).name})": r.rho.reshape(-1, omega.size)[0]
            for form, r in results.items()
        }
        yield f"{name}: {', '.join(words)}", omega, curves


def exact(folder, beta=40.0):
    omega, eta, x = np.linspace(-8, 8, 801), 0.05, np.linspace(-9, 9, 3601)

    def peaks(*terms):
        return x, sum(w * np.exp(-(((x - m) / s) ** 2) / 2) / s for w, m, s in terms) * 0.002

    angles = np.pi * np.arange(1, 2000) / 2000
    spectra = {
        "poles": (np.array([-3, -0.4, 1, 4.5]), np.array([0.3, 0.2, 0.3, 0.2])),
        "two peaks": peaks((0.8, -1, 1), (0.2, 3, 0.7)),
        "Kondo": peaks((0.45, -2.5, 0.7), (0.1, 0, 0.1), (0.45, 2.5, 0.7)),
        "gap": peaks((0.5, -1.9, 0.5), (0.5, 1.9, 0.5)),
        "semicircle": (2 * np.cos(angles) + 0.3, np.sin(angles) ** 2 / 1000),
    }
    nodes, quadrature = np.polynomial.legendre.leggauss(200)
    orders, wn = np.arange(100), (2 * np.arange(500) + 1) * np.pi / beta
    to_legendre = np.polynomial.legendre.legvander(nodes, 99) * np.sqrt(2 * orders + 1)
    uniform, sparse = np.linspace(0, beta, 1001), (nodes + 1) * beta / 2
    for name, (at, weights) in spectra.items():
        in_time = {
            mesh.size: -np.exp(-np.outer(mesh, at) - np.logaddexp(0, -beta * at)) @ weights
            for mesh in (uniform, sparse)
        }
        inputs = {
            "frequencies": (wn, 1 / (1j * wn[:, None] - at) @ weights, None),
            "uniform tau": (uniform, in_time[uniform.size], "tau"),
            "Gauss tau": (sparse, in_time[sparse.size], "tau"),
            "Legendre": (
                orders,
                in_time[sparse.size] * quadrature * beta / 2 @ to_legendre,
                "legendre",
            ),
        }
        truth = -(1 / (omega[:, None] + 1j * eta - at) @ weights).imag / np.pi
        curves, words = {"truth": truth}, []
        for form, (points, g, domain) in inputs.items():
            result = solve(points, g, omega, eta=eta, domain=domain, beta=domain and beta)
            curves[form], status = result.rho, nevbatch.Status(result.status.item())
            words.append(
                f"{form} {distance(result.rho, truth):.1e}" + f" ({status.name})" * bool(status)
            )
        yield f"{name}: {', '.join(words)}", omega, curves


def draw(rows, path):
    import matplotlib.pyplot as plt

    _, panels = plt.subplots(
        -(-len(rows) // 3), 3, figsize=(16, 1.2 * len(rows) + 2), squeeze=False
    )
    for panel, (line, omega, curves) in zip(panels.flat, rows, strict=False):
        for label, rho in curves.items():
            panel.plot(omega, rho, *["k:"] * (label == "truth"), label=label, linewidth=1)
        panel.legend(title=line.partition(":")[0], fontsize=8)
    plt.savefig(path, bbox_inches="tight")


def main():
    parts = {part.__name__: part for part in (known, forms, exact)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--picture", type=Path)
    arguments, rows = parser.parse_args(), []
    for name in arguments.only:
        print(name)
        for row in parts[name](arguments.folder):
            print(" ", row[0], flush=True)
            rows.append(row)
    if arguments.picture:
        draw(rows, arguments.picture)


if __name__ == "__main__":
    main()
