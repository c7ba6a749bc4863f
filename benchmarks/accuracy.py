"""Errors on seeded random spectra beside other programs', and how well they are estimated.

    python benchmarks/accuracy.py [--only families maxent maps smoothers flaws] [--baseline PYTHON]

It prints Markdown tables. An error is the L1 distance from the exact rho on [-8, 8] at eta = 0.05,
floored at 1e-8, and tables give geometric means. nevbatch is told nothing of the noise.
"""

import argparse
import hashlib
import pickle
import shlex
import subprocess
import tempfile
from pathlib import Path

import families
import flaws
import noises
import numpy as np
import peers
import physical
import varied
from scipy.stats import spearmanr

import nevbatch

ETA, OMEGA = 0.05, np.linspace(-8, 8, 801)
Z = OMEGA + 1j * ETA
GROUPS = {"simple": families.FAMILIES, "physical": physical.FAMILIES, "unseen": varied.UNSEEN}
NOISES = (0, 1e-10, 1e-7, 1e-5, 1e-4, 1e-3)
NOISY = NOISES[2:]
FAILED = 2.0  # the distance between two unrelated spectra, charged for no answer
_BASELINE = """
import sys, numpy, nevbatch
wn, g, z = numpy.load(sys.argv[1]).values()
numpy.save(sys.argv[2], nevbatch.solve(wn, g, z.real, eta=z[0].imag, workers=1).rho)
"""


def errors(rho, exact):
    return np.maximum(np.nan_to_num(np.trapezoid(np.abs(rho - exact), OMEGA), nan=FAILED), 1e-8)


def mean(values):
    return np.exp(np.log(values).mean())


def solve(wn, g, **options):
    return nevbatch.solve(wn, g, OMEGA, eta=ETA, workers=1, **options)


def draw(group, count, wn, noise, args, kind=noises.independent):
    """`count` spectra of each family: noisy G(i wn), and the exact rho."""
    rng = np.random.default_rng([args.seed, list(GROUPS).index(group), NOISES.index(noise)])
    models = [family(rng) for family in GROUPS[group].values() for _ in range(count)]
    g = np.array([model(1j * wn) for model in models])
    return g + noise * kind(rng, wn, g), np.array([-model(Z).imag / np.pi for model in models])


def baseline(wn, g, z, python):
    """rho from the nevbatch that another interpreter has."""
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "given.npz"), Path(folder, "found.npy")
        np.savez(given, wn, g, z)
        subprocess.run(
            [*shlex.split(python), "-c", _BASELINE, given, found], check=True, cwd=folder
        )
        return np.load(found)


def peer(function, wn, g, setting, args):
    """Another program's rho, from the cache if there is one."""
    if args.cache is None:
        return function(wn, g, Z, setting)
    key = hashlib.sha1(wn.tobytes() + g.tobytes()).hexdigest()
    if not (path := args.cache / f"{function.__name__}-{key}.pickle").exists():
        args.cache.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(function(wn, g, Z, setting)))
    return pickle.loads(path.read_bytes())


def show(title, columns):
    """`columns` maps each heading to its cells, by the rows' labels."""
    print(f"\n| {title} | " + " | ".join(columns) + " |\n" + "|---" * (len(columns) + 1) + "|")
    for row in next(iter(columns.values())):
        print(f"| {row} | " + " | ".join(column[row] for column in columns.values()) + " |")


def calibration(results, exacts):
    """How well `expected_error`, `uncertainty` and the band describe the true errors."""
    exact = np.concatenate(exacts)
    rho, uncertainty, expected, status, lower, upper = (
        np.concatenate([getattr(result, name) for result in results])
        for name in ("rho", "uncertainty", "expected_error", "status", "lower", "upper")
    )
    error, expected = errors(rho, exact) / np.trapezoid(exact, OMEGA), np.fmax(expected, 1e-8)
    close = np.abs(np.log(error / expected)) < np.log(3)
    covered, ok = np.abs(rho - exact) <= 2 * uncertainty + 1e-9, status == nevbatch.Status.OK
    return {
        "Expected error right within 3 times": f"{close.mean():.0%}",
        "Its rank correlation with the error": f"{spearmanr(error, expected).statistic:.2f}",
        "Covered by twice the uncertainty": f"{covered[exact > 0.01].mean():.0%}",
        "Silently wrong": f"{np.mean(ok & (error > 0.3) & (error > 3 * expected)):.1%}",
        "Inside the band": f"{np.mean((lower <= exact) & (exact <= upper)):.2%}",
        "Status OK": f"{ok.mean():.1%}",
    }


def _ratios(ours, theirs):
    """Cells for each group and family, from the errors (families, count, ...) of each group."""
    cells = {}
    for group, names in GROUPS.items():
        ratio = ours[group] / theirs[group]
        cells[f"**All {group}**"] = f"**{mean(ratio):.2f}**"
        cells |= {name: f"{mean(part):.2f}" for name, part in zip(names, ratio, strict=True)}
    return cells


def on_families(args):
    wn, results, exacts = families.frequencies(args.beta), {}, {}
    found = {name: {} for name in ("auto", "AAA", *["baseline"] * bool(args.baseline))}
    for noise in NOISES:
        for group in GROUPS:
            g, exacts[noise, group] = draw(group, args.count, wn, noise, args)
            results[noise, group] = solve(wn, g)
            rho = {"auto": results[noise, group].rho, "AAA": peer(peers.aaa, wn, g, noise, args)}
            if args.baseline:
                rho["baseline"] = peer(baseline, wn, g, args.baseline, args)
            for name, values in rho.items():
                found[name][noise, group] = errors(values, exacts[noise, group]).reshape(
                    -1, args.count
                )
    spans = {f"{noise:g}": [noise] for noise in NOISES} | {"1e-7 to 1e-3": NOISY}

    def pooled(name, span):
        return {group: np.dstack([found[name][n, group] for n in span]) for group in GROUPS}

    def means(span):
        return {group: f"{mean(x):.2g}" for group, x in pooled("auto", span).items()}

    def estimates(span, groups=GROUPS):
        keys = [(noise, group) for noise in span for group in groups]
        return calibration([results[key] for key in keys], [exacts[key] for key in keys])

    show("Error, at the noise", {label: means(span) for label, span in spans.items()})
    for name in list(found)[1:]:
        ratios = {x: _ratios(pooled("auto", span), pooled(name, span)) for x, span in spans.items()}
        show(f"Error over {name}'s", ratios)
    show("Estimates", {label: estimates(span) for label, span in spans.items()})
    show("Estimates, noise 1e-7 to 1e-3", {group: estimates(NOISY, [group]) for group in GROUPS})


def against_maxent(args):
    """QMC-like noise on the physical families. MaxEnt is told its size at each frequency."""
    wn, columns = families.frequencies(args.beta), {}
    many = noises.qmc(np.random.default_rng(0), wn, np.zeros((400, len(wn))))
    for noise in NOISY[1:]:
        g, exact = draw("physical", args.count // 2, wn, noise, args, noises.qmc)
        result, theirs = solve(wn, g), peer(peers.maxent, wn, g, noise * many.std(axis=0), args)
        ours, solved = errors(result.rho, exact), np.isfinite(theirs).all(axis=1)
        columns[f"{noise:g}"] = {
            "Error": f"{mean(ours):.2g}",
            "Over MaxEnt's": f"{mean((ours / errors(theirs, exact))[solved]):.2f}",
            "Over AAA's": f"{mean(ours / errors(peers.aaa(wn, g, Z, noise), exact)):.2f}",
            "MaxEnt failed, and is left out": f"{np.mean(~solved):.0%}",
        } | calibration([result], [exact])
    show("QMC-like noise", columns)


def on_maps(args):
    """A jump is the L1 change of rho's error from one k-point to the next."""
    wn, rng = families.frequencies(args.beta), np.random.default_rng(args.seed)
    found, pictures = {}, {}
    for name, model in physical.maps():
        g, exact = model(1j * wn), -model(Z).imag / np.pi
        rho = solve(wn, g + 1e-4 * noises.independent(rng, wn, g)).rho
        found[name] = errors(rho, exact), errors(np.diff(rho - exact, axis=0), 0)
        pictures[name] = exact, rho
    found["all"] = [np.concatenate(parts) for parts in zip(*found.values(), strict=True)]
    columns = {
        name: {
            "Error": f"{mean(error):.2g}",
            "Median jump": f"{np.median(jumps):.2g}",
            "95% of the jumps are below": f"{np.quantile(jumps, 0.95):.2g}",
        }
        for name, (error, jumps) in found.items()
    }
    show("Maps, noise 1e-4", columns)
    if args.picture:
        _draw_maps(pictures, args.picture)


def _draw_maps(pictures, path):
    from matplotlib.figure import Figure

    figure = Figure((4 * len(pictures), 7), layout="constrained")
    for column, (name, pair) in zip(
        figure.subplots(2, len(pictures)).T, pictures.items(), strict=True
    ):
        for axes, rho, label in zip(column, pair, ("exact", "nevbatch"), strict=True):
            extent = (0, np.pi, OMEGA[0], OMEGA[-1])
            top = np.sqrt(np.quantile(pair[0], 0.995))
            axes.imshow(np.sqrt(rho.T), "magma", vmin=0, vmax=top, origin="lower", extent=extent)
            axes.set(title=f"{name}, {label}", aspect="auto", xlabel="k", ylabel="ω")
    figure.savefig(path)


def of_smoothers(args):
    """All smoothers and peers on the simple families. mini_pole needs an even mesh."""
    wn, even = families.frequencies(args.beta), (2 * np.arange(200) + 1) * np.pi / args.beta
    columns, count, results, exacts = {}, args.count // 2, [], []
    for noise in (0, 1e-10, 1e-7, 1e-4):
        g, exact = draw("simple", count, wn, noise, args)
        names = ("auto", "rational", "convex", "hardy", "none")
        results.append({f"`{name}`": solve(wn, g, smoothing=name) for name in names})
        exacts.append(exact)
        rho = {name: result.rho for name, result in results[-1].items()}
        rho["scipy AAA"] = peer(peers.aaa, wn, g, noise, args)
        rho["green-ac"] = peers.green_ac(wn, g, Z)
        on_even = draw("simple", count, even, noise, args)[0]
        rho["mini_pole"] = peer(peers.mini_pole, even, on_even, noise, args)
        columns[f"{noise:g}"] = {name: f"{mean(errors(x, exact)):.1e}" for name, x in rho.items()}
    show("Error, at the noise", columns)
    names = list(results[0])[:3]
    show("Estimates", {name: calibration([r[name] for r in results], exacts) for name in names})


def on_flawed_data(args):
    """The estimates on the simple families with the flaws of `flaws.py`."""
    rng, wn, results, exacts = np.random.default_rng(args.seed), flaws.WN, [], []
    for flaw in flaws.FLAWS:
        g, exact = families.draw(rng, args.count // 3, wn, Z, 0)
        results.append(solve(wn, flaw(rng, g, wn)[0]))
        exacts.append(exact)
    show("Estimates", {"flawed data": calibration(results, exacts)})


PARTS = {
    "families": on_families,
    "maxent": against_maxent,
    "maps": on_maps,
    "smoothers": of_smoothers,
    "flaws": on_flawed_data,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seed", type=int, default=1224)
    parser.add_argument("--count", type=int, default=16, help="of each family, at each noise")
    parser.add_argument("--beta", type=float, default=100.0)
    parser.add_argument("--baseline", help="a Python with another version of nevbatch, to compare")
    parser.add_argument("--cache", type=Path, help="a folder that keeps other programs' results")
    parser.add_argument("--picture", type=Path, help="a file to draw the maps in")
    args = parser.parse_args()
    for name in args.only:
        PARTS[name](args)


if __name__ == "__main__":
    main()
