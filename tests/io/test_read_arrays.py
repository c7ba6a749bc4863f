"""Native files, any HDF5 dataset, .npy and .npz; and the options that all formats share."""

import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inputs import (
    BETA,
    BOTH_SIGNS,
    WN,
    N,
    as_pairs,
    assert_reads,
    assert_refused,
    diagonal,
    hermitian,
    in_own_folder,  # noqa: F401
    labels,
    poles,
    read,
    resolvent,
    write,
)

from nevbatch import InputError
from nevbatch._io.containers.stored_array import in_memory
from nevbatch._io.formats.native import write_native
from nevbatch._io.frequencies import infer_beta
from nevbatch._io.readers import ReadOptions, open_input
from nevbatch._records.axis import Axis

G = poles((2, 5, 3))
AXES = (
    Axis("spin", np.array(["up", "down"])),
    Axis("k", np.array(["\u0393", "X", "M", "R", "Z"]), np.eye(5)[:, :3], np.arange(5) / 10),
    Axis("orbital", np.array(["d_xy", "d_yz", "p_z"])),
)


@pytest.fixture
def native():
    write_native(Path("in.h5"), WN, G, axes=AXES)
    return "in.h5"


def test_native_round_trip():
    error, moments = np.abs(G) / 100, np.arange(15.0).reshape(5, 1, 3)
    write_native(Path("in.h5"), WN, G, axes=AXES, error=error, moments=moments, kind="self-energy")
    source, data = assert_reads("in.h5", G)
    assert labels(source) == {axis.name: axis.labels.tolist() for axis in AXES}
    assert source.kind == "self-energy"
    np.testing.assert_array_equal(data.error.reshape(G.shape), error)
    np.testing.assert_array_equal(data.moments.reshape(2, 5, 3, 3)[1, :, 2], moments[:, 0])


@pytest.mark.parametrize(
    ("which", "kept"),
    [
        ("X", [1]),
        ("3", [3]),
        ("-1", [4]),
        ("M, \u0393", [0, 2]),
        ("1:4", [1, 2, 3]),
        ("::2,X", [0, 1, 2, 4]),
        ("[MR]", [2, 3]),
    ],
)
def test_selection_by_label_index_range_or_pattern(native, which, kept):
    k = assert_reads(native, G[1:, kept, :2], spin="down", k=which, orbital="d_*")[0].axes[1]
    assert k.labels.tolist() == AXES[1].labels[kept].tolist()
    np.testing.assert_array_equal(k.points, AXES[1].points[kept])
    np.testing.assert_array_equal(k.weights, AXES[1].weights[kept])


@pytest.mark.parametrize(
    ("which", "kept"),
    [
        ("12", [1]),
        ("12:16", [1, 2]),
        ("13:", [2, 3, 4]),
        (":19:2", [0, 2, 4]),
        ("12:-1", [1, 2, 3]),
    ],
)
def test_numbers_and_ranges_both_mean_labels_that_are_numbers(which, kept):
    write_native(Path("in.h5"), WN, G[0], axes=[Axis("k", np.arange(10, 20, 2).astype(str))])
    assert_reads("in.h5", G[0, kept], k=which)
    assert_refused("in.h5", "the range 10:19 is all", k="2:5")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"k": "5"}, "selects nothing"),
        ({"k": "2:9"}, "range 0:5"),
        ({"k": ""}, "selects nothing"),
        ({"spin": "dn"}, "labels are up, down"),
        ({"select": ("band=1",)}, "its axes are spin, k, orbital"),
        ({"select": ("k",)}, "AXIS=WHICH"),
        ({"select": ("k=1",), "k": "2"}, "selected twice"),
        ({"grid": Path("in.h5")}, "--grid cannot apply"),
        ({"kind": "sigma"}, "choose one of green, self-energy"),
        ({"beta": 9.0}, "Correct --beta"),
        ({"static": "1.5"}, "add --kind self-energy"),
        ({"error": "absent.npy"}, "no file absent.npy"),
        ({"error": "-1e-3"}, "cannot be negative"),
        ({"negate": True}, "Leave out --negate"),
    ],
)
def test_options_that_do_not_fit(native, options, cause):
    assert_refused(native, cause, **options)


@pytest.mark.parametrize(
    "stored",
    [
        G,
        as_pairs(G),
        G.astype(">c16"),
        G.view([("real", float), ("imag", float)]),
        as_pairs(G)[..., ::-1].copy().view([("im", float), ("re", float)])[..., 0],
    ],
    ids=["complex", "pairs", "big-endian", "compound", "compound, Im first"],
)
def test_ways_to_store_complex_numbers(stored):
    write("a.h5", run__gf=stored, run__mesh=1j * WN)
    np.save("a.npy", np.asfortranarray(stored))
    np.savez_compressed("a.npz", gf=stored, wn=WN, notes=np.array([None]))
    assert_reads("a.h5", G, frequencies="run/mesh", dataset="/run/gf")
    assert_reads("a.npy", G, beta=BETA, frequency_axis=3)
    assert_reads("a.npz", G)


@pytest.mark.parametrize("listed", [BOTH_SIGNS, np.arange(-14, 14), np.arange(-27, 28, 2)])
def test_frequencies_as_values_or_indices_on_any_axis(listed):
    np.save("g.npy", np.moveaxis(poles((2, 5, 3), BOTH_SIGNS), -1, 1))
    np.savetxt("w.txt", listed)
    assert_reads("g.npy", G, frequencies="w.txt", beta=BETA)
    assert_reads("g.npy", G, beta=BETA, frequency_axis=1)


def test_single_precision_sets_a_noise_floor():
    write("a.h5", wn=WN.astype("f4"), g=G.astype("c8"))
    data = assert_reads("a.h5", G, tolerance=2e-7)[1]
    rounding = np.sqrt(np.mean(np.abs(data.g - G.reshape(-1, 14)) ** 2))
    assert 0.3 < np.sqrt(np.mean(data.error_floor**2)) / rounding < 3


@pytest.mark.parametrize("kind", ["green", "self-energy"])
def test_matrices_are_orthogonalised(kind):
    rng = np.random.default_rng(0)
    matrices = resolvent(hermitian(rng, 2, 5, 3), WN)
    root = np.eye(3) + 0.3 * hermitian(rng, 5, 3)
    x = np.linalg.inv(root) if kind == "green" else root
    write("a.h5", wn=WN, data=x @ matrices @ x)
    np.save("s.npy", root @ root)
    options = {"dataset": "data", "kind": kind, "overlap": "s.npy"}
    source, _ = assert_reads("a.h5", diagonal(matrices), **options)
    assert "diagonal of S" in " ".join(source.notes)
    error = read("a.h5", **options, error="0.01")[1].error.reshape(2, 5, 3, -1)
    spread = (np.abs(np.linalg.inv(x)) ** 2).sum(axis=-1)
    np.testing.assert_allclose(error[1, :, :, 0], 0.01 * spread)
    np.save("s.npy", np.eye(4))
    assert_refused("a.h5", "overlap must have the shape", **options)


def test_square_axes_are_a_matrix_only_if_they_look_like_one():
    matrices = resolvent(hermitian(np.random.default_rng(0), 5, 3), WN)
    write("a.h5", wn=WN, matrices=matrices, plain=poles((3, 3)))
    source, _ = assert_reads("a.h5", diagonal(matrices), dataset="matrices")
    assert "the diagonal" in source.notes[-1]
    assert_refused("a.h5", "may or may not form a matrix", dataset="plain")
    assert_reads("a.h5", poles((3, 3)), dataset="plain", axes="site,orbital,frequency")
    assert_refused("a.h5", r"choose one of matrices \(14, 5, 3, 3\), plain \(3, 3, 14\)")


def test_native_matrices_are_pointed_out():
    matrices = resolvent(hermitian(np.random.default_rng(0), 5, 3), WN)
    write("a.h5", wn=WN[None], g=np.moveaxis(matrices, 0, -1))
    source, _ = assert_reads("a.h5", np.moveaxis(matrices, 0, -1))
    assert_reads("a.h5", diagonal(matrices), axes=source.notes[-1].split()[-1].rstrip("."))


def test_a_native_file_keeps_its_labels_and_kind_in_another_layout():
    rng = np.random.default_rng(0)
    matrices, root = resolvent(hermitian(rng, 5, 3), WN), np.eye(3) + 0.3 * hermitian(rng, 3)
    np.save("s.npy", root @ root)
    write_native(Path("a.h5"), WN, np.moveaxis(matrices, 0, -1), axes=AXES[1:])
    names = "k,orbital,orbital,frequency"
    assert read("a.h5")[0].notes[-1].endswith(f"--axes {names}.")
    stored = np.moveaxis(root @ matrices @ root, 0, -1)
    write_native(Path("a.h5"), WN, stored, axes=AXES[1:], kind="self-energy")
    for layout in ({"axes": names}, {}):
        source, _ = assert_reads(
            "a.h5", diagonal(matrices)[1:3], overlap="s.npy", k="X,M", **layout
        )
        assert source.kind == "self-energy"
        assert labels(source) == {"k": ["X", "M"], "orbital": ["d_xy", "d_yz", "p_z"]}
        assert source.axes[0].weights.tolist() == [0.1, 0.2]


def test_a_misspelt_kind_is_not_taken_for_green():
    write_native(Path("a.h5"), WN, G, kind="self_energy")
    assert_refused("a.h5", "kind = 'self_energy'.* --kind")
    assert assert_reads("a.h5", G, kind="self-energy")[0].kind == "self-energy"


def test_errors_moments_static_parts_and_k_mesh_follow_the_selection():
    error, static = np.abs(G) / 100, np.arange(30.0).reshape(2, 5, 3)
    extras = {"err": error, "hf": static, "h": [1.0, 0, 2], "kpts": np.eye(5), "kw": np.arange(5.0)}
    write("a.h5", wn=WN, sigma=G + static[..., None], **extras)
    names = {"error": "err", "static": "hf", "moments": "h", "k_points": "kpts", "k_weights": "kw"}
    options = {"dataset": "sigma", "axes": "spin,k,orbital,frequency", "k": "2,4", **names}
    source, data = assert_reads("a.h5", (G + static[..., None])[:, 2::2], **options)
    np.testing.assert_array_equal(data.error, error[:, 2::2].reshape(12, 14))
    np.testing.assert_array_equal(data.static, static[:, 2::2].ravel())
    np.testing.assert_array_equal(data.moments, [[1, 0, 2]] * 12)
    assert source.axes[1].weights.tolist() == [2, 4]


REAL = np.linspace(-4, 4, 200)
TIME = np.linspace(0, BETA, 14)
BOSONIC = 2 * N * np.pi / BETA


@pytest.mark.parametrize(
    ("w", "g", "cause"),
    [
        (REAL, 1 / (REAL + 0.3j), "real axis"),
        (REAL + 0.3j, 1 / (REAL + 0.3j), "real axis"),
        (REAL + 4.1, 1 / (REAL + 0.3j), "real axis"),
        (TIME, -np.exp(-TIME) + 0j, "imaginary time"),
        (BOSONIC, poles((), BOSONIC), "bosonic"),
        (BOSONIC[1:], poles((), BOSONIC[1:]), "bosonic"),
        (WN, -G, "add --negate"),
        (WN, G.real, "is real"),
        (WN, 1 / (1j * WN - 0.2) - 1 / (1j * WN + 0.9), "off-diagonal"),
        (WN, 3 + G, "Add --kind self-energy"),
        (WN[:-1], G, "/wn has 13 frequencies"),
        (N, G, "--beta"),
        (np.r_[WN[:-1], WN[0]], G, "appears twice"),
        (WN, G[:0], "no spectra"),
    ],
)
def test_refusals_name_the_cause(w, g, cause):
    assert_refused(write("a.h5", wn=w, g=g), cause)


def test_negate_and_a_stated_kind_lift_their_refusals():
    assert_reads(write("a.h5", wn=WN, g=-G), G, negate=True)
    source, _ = assert_reads(write("a.h5", wn=WN, g=3 + G), 3 + G, kind="green")
    assert "--kind self-energy" in source.notes[-1]


def test_some_bad_spectra_do_not_refuse_the_file():
    g = poles((7,))
    g[0], g[1], g[2], g[3], g[4] = np.nan, 0, -g[2], g[3] - g[6], -g[4]
    assert_reads(write("a.h5", wn=WN, g=g), g)


@given(
    level=st.floats(-300, 300),
    weight=st.floats(1e-3, 20),
    beta=st.floats(0.5, 2000),
    count=st.integers(1, 400),
    noise=st.sampled_from([0, 1e-8, 1e-3]),
)
def test_no_causal_function_is_refused(tmp_path_factory, level, weight, beta, count, noise):
    w = (2 * np.arange(count) + 1) * np.pi / beta
    g = weight * (0.9 / (1j * w - level) + 0.1 / (1j * w + 0.3))
    g += noise * np.abs(g.imag) * (np.random.default_rng(0).normal(size=(count, 2)) @ [1, 1j])
    assert_reads(write(tmp_path_factory.mktemp("g") / "a.h5", wn=w, g=g), g, w, beta=beta)


def test_frequencies_are_not_guessed_wrongly():
    sparse = (2 * np.unique(np.geomspace(1, 3000, 30).astype(int)) - 1) * np.pi / BETA
    np.save("sparse.npy", poles((), sparse))
    assert_refused("sparse.npy", "sparse grid", beta=BETA)
    np.save("fft.npy", np.fft.ifftshift(poles((), BOTH_SIGNS)))
    assert_refused("fft.npy", "FFT order", beta=BETA)
    np.save("g.npy", poles((), (2 * np.arange(400) + 1) * np.pi / BETA))
    assert "weight of 0.5." in read("g.npy", beta=2 * BETA)[0].notes[-1]
    assert_refused("g.npy", "give --beta")


@given(beta=st.floats(0.1, 1e4), n=st.sets(st.integers(0, 5000), max_size=20))
def test_beta_is_recovered_from_a_sparse_mesh(beta, n):
    w = (2 * np.array([0, *n]) + 1) * np.pi / beta
    assert infer_beta(w, 1e-12 * w) == pytest.approx(beta, rel=1e-11)


@given(st.lists(st.tuples(st.integers(0, 89), st.integers(0, 79)), min_size=1, max_size=9))
def test_scattered_rows_are_those_of_numpy(places):
    values = np.arange(90 * 70 * 80.0).reshape(90, 70, 80)
    first, last = np.array(places).T
    rows = in_memory("values", values).rows({0: first, 2: last})
    np.testing.assert_array_equal(rows, values[first, :, last])


def test_memory_does_not_follow_the_size_of_a_native_file():
    with h5py.File("in.h5", "w") as file:  # 220 MB, of which little is ever stored
        file["wn"] = WN
        file.create_dataset("g", (1000, 990, 14), complex, chunks=(1, 990, 14))[0] = poles((990,))
    tracemalloc.start()
    try:
        source = open_input(Path("in.h5"), ReadOptions())
        first = source.read(np.arange(256))
        source.read(np.linspace(0, len(source) - 1, 256).astype(int))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    np.testing.assert_array_equal(first.g, poles((990,))[:256])
    assert peak < 15e6


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.h5"])
def test_a_truncated_file_is_refused(name):
    np.save("a.npy", G)
    np.savez("a.npz", g=G)
    write("a.h5", g=G)
    whole = Path(name).read_bytes()
    for length in range(0, len(whole), 397):
        Path(name).write_bytes(whole[:length])
        with pytest.raises(InputError):
            read(name, beta=BETA, frequency_axis=3)


@given(st.data())
def test_a_damaged_numpy_file_gives_data_or_a_refusal(tmp_path_factory, choices):
    path = tmp_path_factory.mktemp("damaged") / "a"
    with path.open("wb") as stream:
        choices.draw(st.sampled_from([np.save, np.savez, np.savez_compressed]))(stream, poles(()))
    content = bytearray(path.read_bytes())
    for _ in range(3):
        content[choices.draw(st.integers(0, len(content) - 1))] = choices.draw(st.integers(0, 255))
    path.write_bytes(content)
    try:
        data = read(path, beta=BETA)[1]
    except InputError as refusal:
        assert str(path) in str(refusal)
    else:
        assert data.g.shape[1] == data.wn.size


def test_whole_matrices_have_their_orbitals_last():
    h = hermitian(np.random.default_rng(5), 4, 3)
    root = np.eye(3) + 0.3 * hermitian(np.random.default_rng(6), 3)
    g = np.linalg.inv(root) @ resolvent(h, BOTH_SIGNS) @ np.linalg.inv(root)
    write("a.h5", iw=BOTH_SIGNS, G=g.transpose(2, 3, 1, 0), S=root @ root)
    source = read("a.h5", dataset="G", axes="o,o,k,frequency", overlap="S", matrix=True)[0]
    assert list(labels(source)) == ["k", "o"]
    np.testing.assert_allclose(np.moveaxis(source.g, -1, 0), resolvent(h, WN), atol=1e-13)
    some = source.read(np.array([1, 5, 6]))
    np.testing.assert_array_equal(some.matrix.g, source.g.reshape(12, 3, -1)[[1, 5, 6]])
    assert_refused(write("b.h5", wn=WN, g=poles((2, 3))), "square matrix", matrix=True)


@pytest.mark.parametrize("n", [N, np.arange(-13, 14)])
@pytest.mark.parametrize("store", [np.asarray, lambda chi: as_pairs(chi + 0j)])
def test_bosonic_arrays(n, store):
    w = 2 * np.pi * n / BETA
    chi = np.array([[1], [2], [3]]) / (1 + w**2)
    write("a.h5", chi=store(chi), w=w, n=n, twice=2 * n, odd=2 * n + 1)
    options = {"dataset": "chi", "beta": BETA, "statistics": "boson", "frequency_axis": 1}
    for mesh in ("w", "n", "twice", None):
        source = read("a.h5", frequencies=mesh, **options)[0]
        np.testing.assert_allclose(source.wn, w[n >= 0])
        np.testing.assert_allclose(source.g, chi[:, n >= 0])
    assert_refused("a.h5", "they are fermionic", frequencies="odd", **options)
    assert_refused("a.h5", "--statistics boson", dataset="chi", frequencies="w")
