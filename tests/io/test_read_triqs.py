"""TRIQS archives, written here as the old and the new library lay them out."""

import h5py
import numpy as np
import pytest
from inputs import (
    BETA,
    BOTH_SIGNS,
    WN,
    as_pairs,
    assert_reads,
    assert_refused,
    diagonal,
    hermitian,
    in_own_folder,  # noqa: F401
    in_time,
    labels,
    poles,
    read,
    resolvent,
)


def group(parent, name, kind, old=False):
    made = parent.create_group(name)
    if old and kind:
        made.attrs["TRIQS_HDF5_data_scheme"] = np.bytes_(kind)
    elif kind:
        made.attrs["Format"] = kind
    return made


def frequencies(parent, name="mesh", size=28, old=False, statistic="F", positive=False):
    mesh = group(parent, name, None if old else "MeshImFreq")
    domain = mesh.create_group("domain") if old else mesh
    domain["beta"], domain["statistic"] = BETA, statistic
    mesh["size"], mesh["positive_freq_only"] = size, int(positive)


def function(parent, name, values, old=False):
    gf = group(parent, name, "GfImFreq" if old else "Gf", old)
    gf["data"] = as_pairs(values)
    gf["data"].attrs["__complex__"] = "1"
    return gf


def block_function(parent, name, blocks, old=False):
    whole = group(parent, name, "BlockGf", old)
    if old:
        whole["block_names"] = np.array(list(blocks), dtype="S")
    for i, (label, values) in enumerate(blocks.items()):
        if not old:
            whole[f"block_names/{i}"] = label
        frequencies(function(whole, label, values, old), old=old)


def matrix(seed, *shape, w=BOTH_SIGNS):
    return resolvent(hermitian(np.random.default_rng(seed), *shape), w)


def expected(seed, *shape):
    return diagonal(matrix(seed, *shape, w=WN))


@pytest.fixture
def archive():
    with h5py.File("a.h5", "w") as file:
        yield file


@pytest.mark.parametrize("old", [False, True])
def test_blocks_of_one_size(archive, old):
    block_function(archive, "run/G_iw", {"up": matrix(0, 3), "dn": matrix(1, 3)}, old)
    archive.close()
    source, _ = assert_reads("a.h5", np.array([expected(0, 3), expected(1, 3)]))
    assert labels(source) == {"spin": ["up", "dn"], "orbital": ["0", "1", "2"]}
    assert "diagonal" in source.notes[0]
    assert_reads("a.h5", expected(1, 3), dataset="run/G_iw/dn")


def test_blocks_of_different_sizes(archive):
    block_function(archive, "G", {"eg": matrix(0, 2), "t2g": matrix(1, 3)})
    archive.close()
    source, _ = assert_reads("a.h5", np.concatenate([expected(0, 2), expected(1, 3)]))
    assert labels(source) == {"orbital": ["eg/0", "eg/1", "t2g/0", "t2g/1", "t2g/2"]}
    assert_reads("a.h5", expected(1, 3), orbital="t2g/*")


def test_a_spin_can_be_chosen_among_blocks_of_different_sizes(archive):
    blocks = {"up_eg": matrix(0, 2), "dn_eg": matrix(1, 2), "up_t2g": matrix(2, 3)}
    block_function(archive, "G", blocks)
    archive.close()
    assert_reads("a.h5", np.concatenate([expected(0, 2), expected(2, 3)]), spin="up")


def test_more_than_ten_blocks_keep_their_order_and_a_spin_can_be_chosen(archive):
    names = [f"{spin}_{i}" for spin in ("up", "down") for i in range(6)]
    block_function(archive, "G", {name: matrix(i, 1) for i, name in enumerate(names)})
    archive.close()
    values = np.array([expected(i, 1) for i in range(12)])
    assert labels(assert_reads("a.h5", values)[0])["block"] == names
    assert_reads("a.h5", values[6:], spin="down")


def test_scalar_function_on_positive_frequencies(archive):
    frequencies(function(archive, "g", poles(())), size=14, positive=True)
    archive.close()
    assert_reads("a.h5", poles(()))


@pytest.mark.parametrize("k_first", [False, True])
def test_frequency_by_k(archive, k_first):
    values = matrix(0, 6, 2)
    gf = function(archive, "g_wk", values.swapaxes(0, 1) if k_first else values)
    mesh = group(gf, "mesh", "MeshProduct")
    frequencies(mesh, f"MeshComponent{int(k_first)}")
    group(mesh, f"MeshComponent{int(not k_first)}", "MeshBrillouinZone")["dims"] = [2, 3, 1]
    archive.close()
    k = assert_reads("a.h5", expected(0, 6, 2))[0].axes[0]
    np.testing.assert_allclose(k.points[4], [1 / 2, 1 / 3, 0])
    np.testing.assert_allclose(k.weights, 1 / 6)


def test_dlr_mesh(archive):
    n = np.array([3, -1, 40, 0, -9, 1, -200, -3])
    gf = function(archive, "g", matrix(0, 2, w=(2 * n + 1) * np.pi / BETA))
    mesh = group(gf, "mesh", "MeshDLRImFreq")
    mesh["beta"], mesh["statistic"], mesh["dlr_if/if"] = BETA, "F", n
    archive.close()
    wn = np.array([1, 3, 5, 7, 17, 81, 399]) * np.pi / BETA
    assert_reads("a.h5", diagonal(matrix(0, 2, w=wn)), wn)


def test_self_energy_is_known_by_name_or_by_its_tail(archive):
    for name in ("Sigma_iw", "unnamed"):
        block_function(archive, name, {"up": 4 * np.eye(2) + matrix(0, 2)})
    block_function(archive, "sigma_scan/G_iw", {"up": matrix(0, 2)})
    archive.close()
    sigma = 4 + expected(0, 2)[None]
    assert assert_reads("a.h5", sigma, dataset="Sigma_iw")[0].kind == "self-energy"
    assert assert_reads("a.h5", sigma - 4, dataset="sigma_scan/G_iw")[0].kind is None
    assert_reads("a.h5", sigma, dataset="unnamed", kind="self-energy")
    assert_refused("a.h5", "Add --kind self-energy", dataset="unnamed")
    assert_refused("a.h5", "Leave out --kind green", dataset="Sigma_iw", kind="green")
    assert_refused("a.h5", "choose one of sigma_scan/G_iw, Sigma_iw, unnamed")
    assert_refused("a.h5", "no Green's function absent", dataset="absent")


@pytest.mark.parametrize(
    ("mesh", "cause"),
    [("ReFreq", "real axis"), ("ReTime", "real time"), ("DLR", "make_gf_dlr_imfreq")],
)
def test_other_meshes(archive, mesh, cause):
    group(function(archive, "g", matrix(0, 2)), "mesh", f"Mesh{mesh}")
    archive.close()
    assert_refused("a.h5", cause)


@pytest.mark.parametrize(
    ("values", "mesh", "cause"),
    [
        (matrix(0, 2), {"statistic": "B"}, "bosonic"),
        (matrix(0, 2), {"size": 30}, "28 rows of data, but a mesh of 30"),
        (matrix(0, 3)[:, :2], {}, "no diagonal"),
        (matrix(0, 2)[:, 0, 1].real + 0j, {}, "real values"),
        (-matrix(0, 2), {}, "add --negate"),
    ],
)
def test_functions_that_cannot_be_continued(archive, values, mesh, cause):
    frequencies(function(archive, "g", values), **mesh)
    archive.close()
    assert_refused("a.h5", cause)


def other_mesh(gf, kind, statistic="F", **members):
    mesh = group(gf, "mesh", f"Mesh{kind}")
    for name, value in {"beta": BETA, "statistic": statistic, **members}.items():
        mesh[name] = value


def test_time_and_legendre_forms_are_read_when_asked_for(archive):
    h = hermitian(np.random.default_rng(0), 2)
    x, weights = np.polynomial.legendre.leggauss(60)
    basis = np.polynomial.legendre.legvander(x, 29) * np.sqrt(2 * np.arange(30) + 1)
    coefficients = np.einsum("t,tl,tij->lij", weights * BETA / 2, basis, in_time(h, (x + 1) * 4))
    tau, relative = np.linspace(0, BETA, 99), np.where(x > 0, x - 1, x + 1) / 2
    other_mesh(function(archive, "G_tau", in_time(h, tau)), "ImTime", n_tau=99)
    other_mesh(function(archive, "G_l", coefficients), "Legendre")
    dlr = function(archive, "sparse", in_time(h, (x + 1) * 4))
    other_mesh(dlr, "DLRImTime", **{"dlr_it/it": relative})
    frequencies(function(archive, "G_iw", matrix(0, 2)))
    archive.close()
    assert assert_reads("a.h5", expected(0, 2))[0].description.endswith("G_iw")
    for options in ({"dataset": "G_tau"}, {"domain": "legendre"}, {"dataset": "sparse"}):
        source = read("a.h5", matrix=True, **options)[0]
        np.testing.assert_allclose(source.g.transpose(2, 0, 1), resolvent(h, source.wn), atol=1e-9)


def test_blocks_of_different_sizes_form_one_matrix(archive):
    block_function(archive, "G", {"up_0": matrix(0, 2), "up_1": matrix(1, 1), "dn": matrix(2, 3)})
    archive.close()
    g = read("a.h5", matrix=True, spin="up")[0].g.transpose(2, 0, 1)
    np.testing.assert_allclose(g[:, :2, :2], matrix(0, 2, w=WN))
    np.testing.assert_allclose(g[:, 2:, 2:], matrix(1, 1, w=WN))
    assert not g[:, 2, :2].any()


def test_correlators_are_bosonic(archive):
    w, names = 2 * np.pi * np.arange(-9, 10) / BETA, ("up", "down")
    chi = np.array([[1, -0.4], [-0.4, 2]])[..., None] / (1 + w**2)
    whole = group(archive, "nn_iw", "Block2Gf")
    for i, j in np.ndindex(2, 2):
        gf = function(whole, f"{names[i]}_{names[j]}", chi[i, j, :, None, None] + 0j)
        frequencies(gf, size=19, statistic="B")
    whole["block_names1"] = whole["block_names2"] = np.array(names, dtype="S")
    archive.close()
    source = read("a.h5")[0]
    assert (source.statistics, labels(source)["spin"]) == ("boson", list(names))
    np.testing.assert_allclose(source.wn, w[9:])
    np.testing.assert_allclose(source.g[:, 0], chi[[0, 1], [0, 1], 9:])
    np.testing.assert_allclose(read("a.h5", matrix=True)[0].g, chi[..., 9:])
    assert_refused("a.h5", "bosonic, not fermionic", statistics="fermion")
