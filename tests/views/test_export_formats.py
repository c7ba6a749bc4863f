"""Other programs read what `export --format` writes."""

import json
import os
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from inputs import WN, in_own_folder  # noqa: F401
from made_up_results import WEIGHTS, made_up, with_k
from runs import cli, finished, refusal, unavailable
from text_tables import dcore, rows, save

import nevbatch
from nevbatch._records.axis import Axis
from nevbatch._views import spectra

GRID = np.linspace(-2, 3, 11)
QUICK = ("--omega", -4, 4, 41, "--eta", 0.3, "--workers", 1)
KINDS = {"scalars": {}, "matrices": {"matrix": True}, "bosons": {"statistics": "boson"}}


def result_of(shape=(2, 5, 3), axes=None, **settings):
    result = made_up(shape, omega=GRID, complete=True, **settings)
    if result.matrix is not None:
        result.matrix.imag = np.random.default_rng(1).normal(size=result.matrix.shape)
    named = axes and tuple(Axis(name, np.array(labels)) for name, labels in axes.items())
    return replace(result, axes=named or result.axes)


def exported(result, format, *flags, name="exported"):
    result.save("out.h5")
    assert cli("export", "out.h5", "-o", name, "--overwrite", "--format", format, *flags) == 0
    return name


def as_matrices(result):
    """(..., N, n, n)"""
    diagonal = result.green[..., None, :] * np.eye(result.shape[-1])[..., None]
    return np.moveaxis(diagonal if result.matrix is None else result.matrix, -1, -3)


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
@pytest.mark.parametrize("kind", KINDS)
def test_xarray_opens_netcdf(kind, engine, monkeypatch):
    monkeypatch.setattr(spectra, "BLOCK_VALUES", 40)
    result = with_k(result_of(**KINDS[kind]), points=np.arange(10.0).reshape(5, 2))
    found = xarray.load_dataset(exported(result, "netcdf", "--orbital", "s,py"), engine=engine)
    expected = result[..., [0, 2]].to_xarray()
    for name in {"green", "matrix"} & set(expected):
        found[name] = found[f"{name}_real"] + 1j * found[f"{name}_imag"]
    found["smoothing"] = found.smoothing.astype(str)
    xarray.testing.assert_equal(found[list(expected)], expected)
    assert found.rho.dims == ("spin", "k", "orbital", "omega")
    assert found.k_weight.values.tolist() == WEIGHTS.tolist()


def test_netcdf_of_one_spectrum_in_electronvolts():
    result = result_of((), unit="Ha", kind="self-energy")
    found = xarray.load_dataset(exported(result, "netcdf", "--hartree-to-ev"), engine="h5netcdf")
    assert (found.omega.units, found.rho.units, found.unit) == ("eV", "eV", "eV")
    ratios = [found.static / result.static, found.eta / 0.01, found.rho[3] / result.rho[3]]
    np.testing.assert_allclose(ratios, 27.2114, rtol=1e-6)


IN_DCORE = """
import json, numpy as np
from dcore._dispatcher import BlockGf, Gf, HDFArchive, MeshReFreq
from dcore.dcore_spectrum import _read_sigma_w, _read_ws

def plain(x):
    if isinstance(x, BlockGf):
        return {name: plain(g) for name, g in x}
    if isinstance(x, Gf):
        omega = np.real(list(x.mesh.values()))
        return [omega.tolist(), x.data.real.tolist(), x.data.imag.tolist()]
    return [plain(item) for item in x]

found = {}
for name, key in json.load(open("keys.json")).items():
    with HDFArchive(name, "r") as archive:
        found[name] = plain(archive[key])
        found[name + " uncertainty"] = archive["nevbatch"]["uncertainty"].tolist()
omega = _read_ws("sigma_w.npz")
mesh = MeshReFreq(omega[0], omega[-1], len(omega))
found["npz"] = plain(_read_sigma_w("sigma_w.npz", 2, mesh, ["up", "down"]))
json.dump(found, open("found.json", "w"))
"""


def assert_function(found, expected):
    omega, real, imaginary = map(np.array, found)
    np.testing.assert_allclose(omega, GRID, atol=1e-15)
    np.testing.assert_array_equal(real + 1j * imaginary, expected)


def test_dcore_loads_the_archive_and_the_npz():
    python = os.environ.get("NEVBATCH_TEST_DCORE") or unavailable("NEVBATCH_TEST_DCORE is not set")
    results = {kind: result_of(**settings) for kind, settings in KINDS.items()}
    results["sizes"] = result_of((3,), {"orbital": ["t/0", "t/1", "e/0"]}, matrix=True)
    results["sizes"].matrix[:2, 2] = results["sizes"].matrix[2, :2] = 0
    results["one"] = result_of((), kind="self-energy")
    for name, result in results.items():
        exported(result, "triqs", name=name)
    axes = {"shell": ["0", "1"], "spin": ["up", "down"], "orbital": ["0", "1", "2"]}
    sigma = result_of((2, 2, 3), axes, kind="self-energy", matrix=True)
    exported(sigma, "dcore", name="sigma_w.npz")
    keys = dict.fromkeys(results, "G_w") | {"bosons": "chi_w", "one": "Sigma_w"}
    Path("keys.json").write_text(json.dumps(keys))
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    status, _, err = finished(python, "-c", IN_DCORE, env=environment | {"DCORE_TRIQS_COMPAT": "1"})
    assert status == 0, err
    found = json.loads(Path("found.json").read_text())

    for kind in KINDS:
        assert [list(blocks) for blocks in found[kind]] == [["up", "down"]] * 5
        assert_function(found[kind][3]["down"], as_matrices(results[kind])[1, 3])
        np.testing.assert_array_equal(found[f"{kind} uncertainty"], results[kind].uncertainty)
    assert_function(found["sizes"]["t"], as_matrices(results["sizes"])[:, :2, :2])
    assert_function(found["sizes"]["e"], as_matrices(results["sizes"])[:, 2:, 2:])
    assert_function(found["one"], results["one"].green[:, None, None])
    for shell, spin in np.ndindex(2, 2):
        assert_function(found["npz"][shell][axes["spin"][spin]], as_matrices(sigma)[shell, spin])


def test_the_archive_is_laid_out_as_triqs_lays_out_its_own(data):
    source, folder = data / "triqs/svo_hubbardI.h5", "DMFT_results/last_iter"
    grid = ("--omega", -10, 10, 501, "--eta", 0.05, "--workers", 1)
    assert cli("run", source, "--dataset", f"{folder}/Gimp_freq_0", "-o", "g.h5", *grid) == 0
    assert cli("export", "g.h5", "-o", "archive.h5", "--format", "triqs") == 0
    with h5py.File(source) as theirs, h5py.File("archive.h5") as ours:
        expected, names = theirs[f"{folder}/Gimp_Refreq_0"], ["."]
        expected.visit(names.append)
        for name in names:
            node, wanted = ours["G_w"][name], expected[name]
            assert dict(node.attrs) == dict(wanted.attrs)
            if isinstance(wanted, h5py.Group):
                assert set(node) == set(wanted)
            elif wanted.dtype.kind == "f":
                np.testing.assert_allclose(node[()], wanted[()], atol=1e-3, strict=True)
            else:
                assert node[()] == wanted[()]


@pytest.mark.parametrize(
    "blocks", [{(0, "up"): 1, (0, "down"): 1}, {(0, "ud"): 2, (1, "ud"): 1}, {(0, "up"): 1}]
)
def test_the_blocks_of_a_dcore_table_come_back(blocks):
    assert cli("run", save(dcore(blocks)[0]), "-o", "out.h5", *QUICK) == 0
    assert cli("export", "out.h5", "-o", "sigma_w.npz", "--format", "dcore") == 0
    with np.load("sigma_w.npz") as file:
        found = [file[f"data{i}"] for i in range(len(blocks))]
    assert [array.shape for array in found] == [(41, n, n) for n in blocks.values()]
    diagonal = np.concatenate([np.einsum("wii->iw", array) for array in found])
    np.testing.assert_array_equal(diagonal, nevbatch.load("out.h5").green.reshape(-1, 41))


def dynamic(z):
    return np.array([1 / (z - 1) + 2 / (z + 1.5), 3 / (z - 0.5)])


@pytest.mark.parametrize("chosen", [slice(0, 2), slice(1, 2)])
def test_edmft_gets_its_header_back_and_no_static_part_in_the_columns(chosen):
    path = save("# s_oo= [25.5, 24.25]\n# Edc= [23, 22]\n" + rows(WN, *dynamic(1j * WN)))
    assert cli("run", path, "-o", "out.h5", *QUICK, "--orbital", f"{chosen.start}:2") == 0
    assert cli("export", "out.h5", "-o", "Sig.out", "--format", "edmft") == 0
    header = Path("Sig.out").read_text().splitlines()[:2]
    assert header == [f"# s_oo= {[25.5, 24.25][chosen]}", f"# Edc= {[23.0, 22.0][chosen]}"]
    omega, *parts = np.loadtxt("Sig.out").T
    values = np.array(parts[::2]) + 1j * np.array(parts[1::2])
    np.testing.assert_allclose(values, dynamic(omega + 0.3j)[chosen], atol=1e-4)


def test_edmft_from_another_input_takes_the_fitted_static_parts(capsys):
    result = result_of((2,), kind="self-energy", matrix=True)
    header, *lines = Path(exported(result, "edmft")).read_text().splitlines()
    static = np.array(json.loads(header.removeprefix("# s_oo= ")))
    np.testing.assert_array_equal(static, np.diag(result.static).ravel())
    values = np.loadtxt(lines)[:, 1:].copy().view(complex) + static
    np.testing.assert_allclose(values.T, result.matrix.reshape(4, -1))
    assert "no Edc" in capsys.readouterr().out


def test_text_columns_of_the_uncertainty_of_bosons_and_of_matrices(monkeypatch):
    monkeypatch.setattr(spectra, "BLOCK_VALUES", 20)
    scalar, matrix, boson = (result_of((2,), **settings) for settings in KINDS.values())
    assert np.loadtxt(exported(scalar, "text")).shape == (22, 6)
    table = np.loadtxt(exported(scalar, "text", "--uncertainty"))
    np.testing.assert_array_equal(table[:, 6], scalar.uncertainty.ravel())
    table = np.loadtxt(exported(boson, "text"))
    np.testing.assert_array_equal(table[:, 7], boson.rho_over_omega.ravel())
    assert "8: rho_over_omega; 9: rho_over_omega_lower" in Path("exported").read_text()
    rows_of_matrix = np.loadtxt(exported(matrix, "text"))[:, 7:].copy().view(complex)
    np.testing.assert_array_equal(rows_of_matrix, np.hstack(matrix.matrix).T)


@pytest.mark.parametrize(
    ("result", "flags", "cause"),
    [
        (made_up(), ["--format", "triqs"], "--mesh linear"),
        (made_up(), ["--format", "dcore"], "--mesh linear"),
        (made_up(omega=GRID), ["--format", "dcore"], "Choose one with --k"),
        (made_up(), ["--format", "hdf5"], "text, netcdf, triqs, dcore, edmft"),
        (made_up(), ["--format", "netcdf", "--view", "dos"], "leave out --view"),
        (made_up(), ["--uncertainty"], "holds no uncertainty"),
    ],
)
def test_refusals_leave_nothing_behind(result, flags, cause, capsys):
    result.save("out.h5")
    assert cause in refusal(capsys, "export", "out.h5", "-o", "exported", *flags)
    assert [path.name for path in Path().iterdir()] == ["out.h5"]


def test_blocks_that_a_matrix_couples_stay_together():
    result = result_of((3,), {"orbital": ["up/0", "up/1", "down/0"]}, matrix=True)
    with np.load(exported(result, "dcore")) as file:
        np.testing.assert_array_equal(file["data0"], as_matrices(result))
    result.matrix[:2, 2] = result.matrix[2, :2] = 0
    with np.load(exported(result, "dcore")) as file:
        assert (file["data0"].shape[1:], file["data1"].shape[1:]) == ((2, 2), (1, 1))
