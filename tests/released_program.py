"""A program written against release 0.1.0 (c752056). It uses every public name, argument and flag.

    python released_program.py [FOLDER OF PUBLIC DATA]

It writes into the current folder. It passes on that release and must pass on every later one, so
nothing in it may be changed or taken out.
"""

import dataclasses
import runpy
import shlex
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import nevbatch
from nevbatch import InputError, Result, Status, explain, load, plot, solve

STORED = Path(__file__).resolve().parent / "fixtures" / "result-format-1.h5"
FIELDS = (
    *("omega", "green", "rho", "lower", "upper", "status", "smoothing", "n_nodes", "weight"),
    *("residual", "chi2", "noise", "static", "missing_weight", "settings", "axes"),
)
STATUSES = (
    *("OK", "NOT_FINITE", "ALL_ZERO", "NOT_CAUSAL", "WRONG_SIGN", "BAD_MOMENTS"),
    *("PRECISION_EXHAUSTED", "OVERFLOW", "POOR_FIT", "WEIGHT_MISSED", "PICK_FAILED"),
)
BETA, ETA, OMEGA = 10, 0.2, np.linspace(-6, 6, 61)
WN = (2 * np.arange(24) + 1) * np.pi / BETA
GRID = "--omega -6 6 61 --eta 0.2 --workers 1 --overwrite"
LEVELS = np.linspace(-1, 1, 12).reshape(2, 3, 2, 1)


def model(z, level=LEVELS):
    return 0.5 / (z - level - 1) + 0.5 / (z - level + 1)


G, EXACT = model(1j * WN), model(OMEGA + 1j * ETA)


def command(line, status=0):
    """As `python -m nevbatch` would run it."""
    sys.argv = ["nevbatch", *shlex.split(line)]
    try:
        runpy.run_module("nevbatch", run_name="__main__")
    except SystemExit as stop:
        assert (stop.code or 0) == status, f"nevbatch {line}: exit status {stop.code}"


def names():
    assert isinstance(nevbatch.__version__, str) and issubclass(InputError, ValueError)
    assert [Status(code).name for code in range(len(STATUSES))] == list(STATUSES)
    assert Status.POOR_FIT.has_result and Status.ALL_ZERO.message and Status.ALL_ZERO.remedy
    assert tuple(field.name for field in dataclasses.fields(Result))[: len(FIELDS)] == FIELDS


def solving():
    result = solve(WN, G, OMEGA, eta=ETA)
    assert_allclose(result.green, EXACT, atol=1e-4)
    assert not result.status.any() and result.axes == () and result
    assert_array_equal(Result(*(getattr(result, name) for name in FIELDS)).rho, result.rho)
    assert_array_equal(solve(WN, G, result.omega, **result.settings).rho, result.rho)
    for smoothing, selection in (("rational", "auto"), ("convex", "auto"), ("none", "prefix")):
        one = solve(WN, G[0, 0, 0], OMEGA, eta=ETA, smoothing=smoothing, selection=selection)
        assert_allclose(one.green, EXACT[0, 0, 0], atol=0.05)
    assert solve(WN[:2], G[..., :2], OMEGA, eta=ETA, selection="all").rho.shape == EXACT.shape
    with ThreadPoolExecutor(1) as executor:
        sigma = solve(
            wn=1j * WN,
            g=2 + G[0, :, 0].T,
            omega=OMEGA,
            eta=ETA,
            axis=0,
            kind="self-energy",
            static=2.0,
            moments=[1.0],
            error=1e-12,
            device="cpu",
            workers=1,
            precision=256,
            progress=True,
            executor=executor,
        )
    assert_allclose(sigma.green, 2 + EXACT[0, :, 0], atol=1e-4)

    hardy = {"sum_rule": 1, "lam": 1e-3, "h_max": 2, "iterations": 3, "initial_iterations": 5}
    told = explain(WN, 1 / (1j * WN + 0.3j), OMEGA, eta=ETA, smoothing="hardy", **hardy)
    assert told.nodes.shape == told.phi.shape and told.abcd.shape == (2, 2, OMEGA.size)
    assert told.hardy_a.shape == told.hardy_b.shape and told.result.settings["h_max"] == 2


def running():
    np.savez("in.npz", minus=-np.moveaxis(2 + G, -1, 0), n=np.arange(WN.size), h=[1.0])
    np.save("points.npy", np.eye(3))
    np.save("weights.npy", [1.0, 2.0, 1.0])
    reading = (
        f"in.npz --dataset minus --negate --kind self-energy --static 2 --beta {BETA} "
        "--frequencies n --axes frequency,spin,k,orbital --error 1e-12 --moments h --k-points "
        "points.npy --k-weights weights.npy --spin 1 --k 0:2 --select orbital=0,1"
    )
    command(f"inspect {reading}")
    for shard in (0, 1):
        command(
            f"run {reading} --output out.h5 {GRID} --mesh linear --smoothing none --selection "
            "auto --precision 192 --sum-rule 1 --lambda 1e-3 --h-max 3 --iterations 4 "
            f"--initial-iterations 5 --device cpu --chunk-size 2 --shard {shard}/2"
        )
    command("merge out.h5 --overwrite")
    result = load(path="out.h5")
    assert_allclose(result.green, 2 + EXACT[1:, :2], atol=1e-4)
    assert result.settings["lam"] == 1e-3 and result.axes[1].weights.tolist() == [1, 2]
    with h5py.File("out.h5") as file:
        assert [dim.label for dim in file["rho"].dims] == ["spin", "k", "orbital", "omega"]
        assert file["rho"].dims[1]["points"].shape == (2, 3) and file.attrs["format_version"] == 1

    one = G[0, 0, 0]
    np.savetxt("in.dat", np.column_stack([WN, one.imag, one.real]))
    np.savez("rows.npz", wn=WN, g=G[0, :, 0].T)
    np.savez("basis.npz", wn=WN, g=one[:, None, None] * np.eye(2) / 4, s=4 * np.eye(2))
    for source, expected in (
        ("in.dat --columns w,im,re", EXACT[0, 0, 0]),
        ("rows.npz --frequency-axis 0", EXACT[0, :, 0]),
        ("basis.npz --axes frequency,orbital,orbital --overlap s --orbital 1", EXACT[0, 0, :1]),
    ):
        command(f"run {source} -o one.h5 {GRID}")
        assert_allclose(load("one.h5").green, expected, atol=1e-4, strict=True)
    command("run in.dat --columns w,im,re -o one.h5", status=2)

    command("example band -o band.h5 --k-count 2 --beta 20 --noise 1e-6 --seed 1 --overwrite")
    command("run band.h5 -o log.h5 --mesh log --workers 1")
    assert len(load("log.h5").rho) == 2
    for name in ("delta", "gaussian", "lorentzian", "two-peak", "kondo", "hubbard", "large-gap"):
        command(f"example {name} --output {name}.h5")
    command("--version")
    command("doctor")
    command("doctor --compile-cuda --help")  # these two need extras, so they are only parsed
    command("run --executor dask --help")


def reading_green(data):
    folder = Path(data) / "green" / "v1"
    (grid,) = {path.name for path in folder.glob("*.h5")} - {"sim.h5", "input.h5"}
    files = [shlex.quote(str(folder / name)) for name in ("sim.h5", grid, "input.h5")]
    command("run {} --grid {} --green-input {} --k 0 -o h2.h5 ".format(*files) + GRID)
    assert load("h2.h5").settings["unit"] == "Ha"


def nevanlinna_jl():
    one = G[0, 0, 0]
    np.savetxt("jl.dat", np.column_stack([WN, one.real, one.imag]), delimiter="\t")
    Path("moments.dat").write_text("1.0\n")
    Path("jl.toml").write_text(
        "[basic]\nN_real = 61\nw_max = 6.0\neta = 0.2\nsum_rule = 1.0\nH_max = 2\niter_tol = 10\n"
        "lambda = 1e-4\n[option]\noptimization = false\n"
    )
    for line in ("bare jl.dat", "hamburger jl.dat moments.dat"):
        command(f"{line} jl.toml rho.dat --overwrite")
        assert_allclose(np.loadtxt("rho.dat")[:, 1], -EXACT[0, 0, 0].imag / np.pi, atol=1e-3)


def showing_a_stored_result():
    result, stored = load(STORED), shlex.quote(str(STORED))
    assert result.rho[1, 1].tolist() == [5, 5.125, 5.25, 5.375, 5.5]
    assert result.axes[1].labels.tolist() == ["Γ", "X", "M"]
    options = {"along": "k", "window": (-60, 30), "hartree_to_ev": True, "log": True}
    plot(result=result, view="map", select={"spin": "up"}, **options).savefig("map.png")
    assert_array_equal(plot(STORED).axes[0].lines[0].get_ydata(), result.rho[0, 0])
    command(f"inspect {stored}")
    for view in ("dos", "diagnostics"):
        command(f"plot {stored} -o {view}.png --view {view}")
    shown = "--along k --window -60 30 --hartree-to-ev --spin 1 --k 0:2 --orbital 0 --overwrite"
    command(f"plot out.h5 --output a.pdf --view map --log {shown}")
    command(f"export out.h5 --output a.dat --view map {shown}")
    command(f"plot {stored} -o a.svg --view spectrum --select k=X --spin up")
    command(f"export {stored} -o a.dat --select k=X --spin down --overwrite")
    columns = (result.rho, result.lower, result.upper, result.green.real, result.green.imag)
    assert_array_equal(np.loadtxt("a.dat").T, [result.omega, *(a[1, 1] for a in columns)])
    command(f"export {stored} -o dos.dat --view dos --spin up")
    assert_allclose(np.loadtxt("dos.dat")[:, 1], result.rho[0, 1])


if __name__ == "__main__":
    folders = sys.argv[1:]
    for step in (names, solving, running, nevanlinna_jl, showing_a_stored_result):
        step()
    for folder in folders:
        reading_green(folder)
    print("The released interface works.")
