"""Green's results. The files written here come from a Hamiltonian, so G(i w) is known."""

import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from inputs import (
    BETA,
    BOTH_SIGNS,
    as_pairs,
    assert_reads,
    assert_refused,
    diagonal,
    hermitian,
    in_own_folder,  # noqa: F401
    in_time,
    labels,
    read,
    resolvent,
    write,
)
from runs import cli, refusal

import nevbatch
from nevbatch._io.readers import ReadOptions, open_input

GRID = Path("grid.h5")
LAYOUTS = ("legacy", "0.2", "1.0")
X = -np.cos(np.pi * (np.arange(36) + 0.5) / 36)
TAU = (np.r_[-1, X, 1] + 1) * BETA / 2
IRREDUCIBLE = np.array([0, 1, 3, 4, 6])
WEIGHTS = np.array([1.0, 2, 0, 1, 2, 0, 1])
POINTS = np.arange(21).reshape(7, 3) / 21


def write_grid(path=GRID, legacy=False, x=X):
    """A basis of Legendre polynomials, whose Fourier transforms come from quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(150)
    phases = np.exp(1j * BOTH_SIGNS[:, None] * (nodes + 1) * BETA / 2)
    basis = np.polynomial.legendre.legvander
    n, points = ("wsample", "xsample") if legacy else ("ngrid", "xgrid")
    uwl = (phases * weights) @ basis(nodes, x.size - 1) / np.sqrt(2)
    names = {n: np.arange(-14, 14), points: x, "uwl": uwl, "uxl": basis(x, x.size - 1)}
    write(path, **{f"fermi/{name}": values for name, values in names.items()})


def write_run(layout):
    """sim.h5, input.h5 and the grid. Returns the diagonals of G and Sigma, and Sigma's constant."""
    rng = np.random.default_rng(1)
    h, bath, static, h0 = (hermitian(rng, 2, count, 3) for count in (5, 5, 5, 7))
    root = np.eye(3) + 0.3 * hermitian(rng, 7, 3)  # S^1/2, on the full mesh
    up, down = root[IRREDUCIBLE], np.linalg.inv(root[IRREDUCIBLE])
    legacy = layout == "legacy"
    store = as_pairs if legacy else np.asarray
    constant = up @ static @ up + (h0[:, IRREDUCIBLE] if legacy else 0)
    results = {
        "G_tau/data": store(down @ in_time(h, TAU) @ down),
        "Selfenergy/data": store(up @ (0.2 * in_time(bath, TAU)) @ up),
        "Fock-k" if legacy else "Sigma1": store(constant),
        "G_tau/mesh": TAU,
        "Selfenergy/mesh": TAU,
    }
    earlier = {"iter9/G_tau/data": store(in_time(bath, TAU)), "iter9/G_tau/mesh": TAU}
    write("sim.h5", iter=10, **{f"iter10/{k}": v for k, v in results.items()}, **earlier)
    names = ("grid/ir_list", "grid/weight", "grid/k_mesh_scaled")
    if layout == "1.0":
        names = ("symmetry/k/ibz2bz", "symmetry/k/weight_ibz", "symmetry/k/mesh_scaled")
    mean_field = {"HF/S-k": as_pairs(np.array([root @ root] * 2)), "HF/H-k": as_pairs(h0)}
    write("input.h5", **dict(zip(names, (IRREDUCIBLE, WEIGHTS, POINTS), strict=True)), **mean_field)
    write_grid(legacy=legacy)
    w = BOTH_SIGNS[14:]
    sigma = diagonal(static + 0.2 * resolvent(bath, w))
    return diagonal(resolvent(h, w)), sigma, np.einsum("...ii->...i", static).real


def write_band_path(count=5):
    h = hermitian(np.random.default_rng(2), 2, count, 3)
    write("path.h5", G_tau_hs__data=np.einsum("...ii->...i", in_time(h, TAU)), G_tau_hs__mesh=TAU)
    write_grid()
    return diagonal(resolvent(h, BOTH_SIGNS[14:]))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_g_is_orthogonalised_and_transformed(layout):
    source, _ = assert_reads("sim.h5", write_run(layout)[0], tolerance=1e-11, grid=GRID)
    assert (source.kind, source.unit) == ("green", "Ha")
    assert labels(source)["spin"] == ["up", "down"]
    np.testing.assert_allclose(source.axes[1].weights, WEIGHTS[IRREDUCIBLE] / 7)
    np.testing.assert_array_equal(source.axes[1].points, POINTS[IRREDUCIBLE])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "how",
    [{"kind": "self-energy"}, {"dataset": "Selfenergy"}, {"dataset": "iter10/Selfenergy/data"}],
)
def test_self_energy_includes_its_static_part(layout, how):
    _, sigma, static = write_run(layout)
    source, data = assert_reads("sim.h5", sigma, tolerance=1e-11, grid=GRID, **how)
    assert source.kind == "self-energy"
    np.testing.assert_allclose(data.static, static.ravel(), atol=1e-12)


def test_another_iteration_and_the_refusals_about_datasets():
    _, sigma, static = write_run("1.0")
    bath = (sigma - static[..., None]) / 0.2
    assert_reads("sim.h5", bath, tolerance=1e-10, grid=GRID, dataset="iter9")
    assert_refused("sim.h5", "iter10/Selfenergy, iter9/G_tau", grid=GRID, dataset="iter3")
    assert_refused("sim.h5", "Leave out --kind", grid=GRID, dataset="Selfenergy", kind="green")
    assert_refused("sim.h5", "--beta cannot apply", grid=GRID, beta=3.0)


def test_input_file_is_optional_but_must_belong_to_the_run():
    g = write_run("legacy")[0]
    with h5py.File("input.h5", "r+") as file:
        file["HF/S-k"][...] *= 1.5
    source, _ = assert_reads("sim.h5", g, tolerance=1e-11, grid=GRID)
    assert source.axes[1].weights is None
    assert "another run" in " ".join(source.notes)
    assert_refused("sim.h5", "another run", grid=GRID, green_input=Path("input.h5"))
    assert_refused("sim.h5", "together with H0", grid=GRID, kind="self-energy")


def test_band_path():
    expected = write_band_path()
    write("input.h5", high_symm_path__k_mesh=POINTS[:5])
    source, _ = assert_reads("path.h5", expected, tolerance=1e-11, grid=GRID)
    np.testing.assert_array_equal(source.axes[1].points, POINTS[:5])
    assert source.axes[1].weights is None


def test_grid_is_matched_by_its_points():
    write_run("1.0")
    write_grid("other.h5", x=0.999 * X)
    assert_refused("sim.h5", r"--grid \(grid.h5 has the right points")
    assert_refused("sim.h5", "tau points differ by up to 0.004", grid=Path("other.h5"))
    assert_refused("sim.h5", "no dataset /fermi/xgrid", grid=Path("input.h5"))
    assert_refused("sim.h5", "Cannot read absent.h5", grid=Path("absent.h5"))


def test_truncated_file():
    write_run("1.0")
    whole = Path("sim.h5").read_bytes()
    Path("sim.h5").write_bytes(whole[: len(whole) // 2])
    assert_refused("sim.h5", "truncated", grid=GRID)


def test_a_broken_k_point_spoils_only_itself():
    g = write_run("1.0")[0]
    with h5py.File("sim.h5", "r+") as file:
        file["iter10/G_tau/data"][:, 0, 0] = np.nan
    values = read("sim.h5", grid=GRID)[1].g.reshape(g.shape)
    assert np.isnan(values[0, 0]).all()
    np.testing.assert_allclose(values[:, 1:], g[:, 1:], atol=1e-11)


def test_a_spectrum_is_the_same_to_the_bit_however_it_is_read():
    write_run("1.0")
    source, data = read("sim.h5", grid=GRID)
    for rows in ([7], [2, 3, 11, 29]):
        np.testing.assert_array_equal(source.read(np.array(rows)).g, data.g[rows])
    chosen = read("sim.h5", grid=GRID, spin="down", k="1,3", orbital="-1")[1]
    np.testing.assert_array_equal(chosen.g, data.g.reshape(2, 5, 3, -1)[1, [1, 3], 2])


@pytest.mark.parametrize("shape", [(3,), (3, 3)], ids=["band path", "mesh"])
def test_memory_does_not_follow_the_size_of_the_file(shape):
    write_grid()
    one = in_time(np.diag([-0.3, 0.1, 0.4]) + 0j, TAU)
    one = one if len(shape) == 2 else np.einsum("tii->ti", one)
    with h5py.File("sim.h5", "w") as file:  # 180 MB or more, of which little is ever stored
        group = file.create_group("iter1/G_tau" if len(shape) == 2 else "G_tau_hs")
        group["mesh"] = TAU
        full = (TAU.size, 2, 50_000, *shape)
        group.create_dataset("data", full, complex, chunks=(TAU.size, 1, 50, *shape))
        group["data"][:, 0, :100] = np.broadcast_to(one[:, None], (TAU.size, 100, *shape))
        if len(shape) == 2:
            file["iter"] = 1
    tracemalloc.start()
    try:
        source = open_input(Path("sim.h5"), ReadOptions(grid=GRID))
        first = source.read(np.arange(256))
        source.read(np.linspace(0, len(source) - 1, 16).astype(int))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    np.testing.assert_allclose(first.g[4], 1 / (1j * first.wn - 0.1), atol=1e-11)
    assert peak < 25e6


H2 = ("-o", "h2.h5", "--omega", -3, 3, 1500, "--eta", 0.01, "--smoothing", "none", "--workers", 1)


@pytest.mark.parametrize(
    ("folder", "grid", "count"), [("v1", "1e4", 6), ("v0.2", "1e4", 14), ("legacy", "1e4_104", 14)]
)
def test_h2_runs_in_each_layout(data, folder, grid, count):
    folder = data / "green" / folder
    assert cli("run", folder / "sim.h5", "--grid", folder / f"{grid}.h5", *H2) == 0
    result = nevbatch.load("h2.h5")
    assert result.rho.shape == (2, count, 2, 1500)
    np.testing.assert_allclose(result.weight, 1, atol=0.03)
    assert result.axes[1].weights.sum() == pytest.approx(1)


@pytest.mark.parametrize(("results", "grid"), [("v1", "v0.2"), ("v0.2", "v1")])
def test_h2_refuses_the_other_grid_of_the_same_name(data, capsys, results, grid):
    folder = data / "green"
    words = ("run", folder / results / "sim.h5", "--grid", folder / grid / "1e4.h5", *H2)
    assert "tau points differ" in refusal(capsys, *words)
    assert not list(Path().iterdir())


def test_h2_tail_agrees_with_its_hamiltonian(data):
    """The first moment of G is H0 + the static self-energy - mu, in the orthogonal basis."""
    folder = data / "green" / "v1"
    with h5py.File(folder / "sim.h5") as sim, h5py.File(folder / "input.h5") as system:
        mu, static = sim["iter16/mu"][()], sim["iter16/Sigma1"][0, 0]
        s, h = (system[f"HF/{name}-k"][0, 0] @ [1, 1j] for name in "SH")
    options = {"grid": folder / "1e4.h5", "spin": "up", "k": "0"}
    g = read(folder / "sim.h5", **options)[1]
    sigma = read(folder / "sim.h5", kind="self-energy", **options)[1]
    assert sigma.static.sum() == pytest.approx(np.trace(np.linalg.solve(s, static)).real, abs=1e-7)
    centre = (-(g.wn[-1] ** 2) * g.g[:, -1].real).sum()  # the first moment of the trace
    expected = np.trace(np.linalg.solve(s, h)).real + sigma.static.sum() - 2 * mu
    assert centre == pytest.approx(expected, abs=1e-3)


def test_whole_matrices_with_their_static_part():
    write_run("1.0")
    rng = np.random.default_rng(1)
    h, bath, static = (hermitian(rng, 2, 5, 3) for _ in range(3))
    g = read("sim.h5", grid=GRID, matrix=True)[0]
    np.testing.assert_allclose(np.moveaxis(g.g, -1, 0), resolvent(h, g.wn), atol=1e-11)
    sigma, data = read("sim.h5", grid=GRID, matrix=True, kind="self-energy")
    expected = static + 0.2 * resolvent(bath, g.wn)
    np.testing.assert_allclose(np.moveaxis(sigma.g, -1, 0), expected, atol=1e-11)
    np.testing.assert_allclose(data.matrix.static.reshape(static.shape), static, atol=1e-12)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_chebyshev_grid(data, direction):
    grid, h = data / "green/chebyshev/100.h5", hermitian(np.random.default_rng(2), 1, 2, 3)
    with h5py.File(grid) as file:
        tau = (np.r_[-1, file["fermi/xgrid"][()][::direction], 1] + 1) * BETA / 2
    write("sim.h5", iter=1, iter1__G_tau__data=in_time(h, tau), iter1__G_tau__mesh=tau)
    source = read("sim.h5", grid=grid)[0]
    np.testing.assert_allclose(source.g, diagonal(resolvent(h, source.wn)), atol=1e-10)


def test_orbital_sums_on_a_mesh_reduced_by_the_space_group(data):
    """The sum over the irreducible points against that over all, for a mean-field G of argon."""
    reduced = data / "green/argon/input_full_symm.h5"
    with h5py.File(data / "green/argon/input_no_symm.h5") as file, h5py.File(reduced) as other:
        fock, overlap = (file[f"HF/{name}-k"][()] @ [1, 1j] for name in ("Fock", "S"))
        kept = other["symmetry/k/ibz2bz"][()]
    values, vectors = np.linalg.eigh(overlap)
    down = (vectors / np.sqrt(values)[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
    h = down @ fock @ down / 200  # within the reach of the grid
    g = (down @ in_time(h, TAU) @ down)[:, :, kept]
    write("sim.h5", iter=1, iter1__G_tau__data=g, iter1__G_tau__mesh=TAU)
    write_grid()
    source = read("sim.h5", grid=GRID, green_input=reduced)[0]
    whole, weights = diagonal(resolvent(h, source.wn))[0], source.axes[1].weights
    assert source.shape == (1, 3, 36)
    miss = np.abs(np.tensordot(weights, source.g[0], 1) - whole.mean(axis=0)).max()
    assert miss < 1e-3 * np.abs(np.tensordot(weights, whole[kept], 1) - whole.mean(axis=0)).max()
