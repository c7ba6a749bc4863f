"""w2dynamics, CoQui's checkpoints, DCore's npz and SmoQy, from files written here."""

import shlex

import h5py
import numpy as np
import pytest
from inputs import (
    BETA,
    BOTH_SIGNS,
    WN,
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
from runs import FLAGS, cli

import nevbatch

CENTRES = (np.arange(80) + 0.5) * BETA / 80


def hamiltonian(seed, *shape):
    return hermitian(np.random.default_rng(seed), *shape)


def full(values):
    """(M, spin, n, n) to w2dynamics' (band, spin, band, spin, M)."""
    return np.einsum("wsij,st->isjtw", values, np.eye(2))


def write_w2dynamics(*bands):
    stored = {".axes/iw": BOTH_SIGNS, ".axes/taubin": CENTRES, ".environment/secret": [1j]}
    for number, n in enumerate(bands, 1):
        h, place = hamiltonian(number, 2, n), f"dmft-002/ineq-{number:03}"
        g = resolvent(h, BOTH_SIGNS)
        functions = {"giw": g, "siw": 3 * np.eye(n) + g, "gtau": -in_time(h, CENTRES)}
        for name, values in (functions | {"fiw": g.conj(), "glocold": g}).items():
            stored[f"{place}/{name}/value"] = diagonal(values).swapaxes(0, 1)
        for name, values in functions.items():
            stored[f"{place}/{name}-full/value"] = full(values)
        stored[f"{place}/siw-full/error"] = 1e-4 * (full(g) != 0)
        stored[f"{place}/giw-full/error"] = np.full(full(g).shape, np.nan)
        stored[f"{place}/gleg/value"] = np.zeros((n, 2, 30))
        stored[f"{place}/smom/value"] = np.ones((n, 2, 1)) * [3, -1]
        stored[f"dmft-001/ineq-{number:03}/giw/value"] = np.ones((n, 2, 28), dtype=complex)
    with h5py.File(write("w2.hdf5", **stored), "r+") as file:
        file["dmft-last"] = h5py.SoftLink("/dmft-002")
        file.create_group(".config").attrs["general.beta"] = BETA


def atom(number, n, wn=WN):
    return diagonal(resolvent(hamiltonian(number, 2, n), wn)).swapaxes(0, 1)


def test_w2dynamics_gives_all_atoms_of_the_last_iteration():
    write_w2dynamics(3, 3)
    both = np.array([atom(1, 3), atom(2, 3)])
    source, data = assert_reads("w2.hdf5", both)
    assert (list(labels(source)), data.error) == (["atom", "orbital", "spin"], None)
    source, data = assert_reads("w2.hdf5", 3 + both, kind="self-energy")
    np.testing.assert_array_equal(data.error, 1e-4)
    np.testing.assert_array_equal(data.static, 3)
    assert_refused("w2.hdf5", "^(?!.*secret).*no dataset x", dataset="x")
    assert_refused("w2.hdf5", "did not measure gleg", domain="legendre")
    write_w2dynamics(2, 1)
    source, _ = assert_reads("w2.hdf5", np.concatenate([atom(1, 2), atom(2, 1)]))
    assert labels(source)["orbital"] == ["ineq-001/0", "ineq-001/1", "ineq-002/0"]


@pytest.mark.parametrize("name", ["giw", "giw/value", "giw-full", "fiw"])
def test_one_quantity_of_w2dynamics_has_orbitals_and_spins(name):
    write_w2dynamics(3, 3)
    source, _ = assert_reads("w2.hdf5", atom(2, 3), dataset=f"dmft-last/ineq-002/{name}")
    assert labels(source) == {"orbital": ["0", "1", "2"], "spin": ["0", "1"]}


def test_w2dynamics_with_a_layout_of_the_users():
    write_w2dynamics(3)
    options = {"dataset": "dmft-last/ineq-001/fiw", "axes": "band,s,frequency"}
    assert_refused("w2.hdf5", "cannot tell -G from the complex conjugate", **options)
    assert_reads("w2.hdf5", atom(1, 3), conjugate=True, **options)


@pytest.mark.parametrize("domain", ["matsubara", "tau"])
def test_matrices_of_w2dynamics(domain):
    write_w2dynamics(2)
    source = read("w2.hdf5", matrix=True, domain=domain)[0]
    assert list(labels(source)) == ["spin", "orbital"]
    expected = resolvent(hamiltonian(1, 2, 2), source.wn)
    np.testing.assert_allclose(np.moveaxis(source.g, -1, 0), expected, atol=1e-9)


def test_inspect_offers_g_and_the_self_energy_of_w2dynamics_first(capsys):
    write_w2dynamics(1)
    assert cli("inspect", "w2.hdf5") == 0
    lines = [line for line in capsys.readouterr().out.splitlines() if "  nevbatch run" in line]
    commands = [shlex.split(line)[1:] for line in lines]
    assert [c[-1] for c in commands[:2]] == ["dmft-last/ineq-001/giw", "dmft-last/ineq-001/siw"]
    assert len({command[3] for command in commands}) == len(commands) == 5
    assert cli(*commands[0], *FLAGS) == 0


def test_shards_of_data_in_time_give_the_bits_of_one_run():
    write_w2dynamics(2, 2)
    words = ("run", "w2.hdf5", "--domain", "tau", *FLAGS, "--chunk-size", 3, "--workers", 1)
    assert cli(*words[:-4], "-o", "one.h5") == 0
    for shard in ("1/2", "0/2"):
        assert cli(*words, "-o", "two.h5", "--shard", shard) == 0
    assert cli("merge", "two.h5") == 0
    np.testing.assert_array_equal(nevbatch.load("two.h5").rho, nevbatch.load("one.h5").rho)


def write_checkpoint():
    x = -np.cos(np.pi * (np.arange(40) + 0.5) / 40)
    tau, (h, bath, static) = (x + 1) * BETA / 2, (hamiltonian(s, 1, 2, 3) for s in range(3))
    up = np.eye(3) + 0.3 * hamiltonian(3, 1, 2, 3)
    down = np.linalg.inv(up)
    stored = {
        "scf/final_iter": 2,
        "scf/iter2/G_tskij": down @ in_time(h, tau) @ down,
        "scf/iter2/Sigma_tskij": up @ in_time(bath, tau) @ up,
        "scf/iter2/F_skij": up @ static @ up,
        "scf/iter2/wannier_inter/G_wskab": resolvent(hamiltonian(4, 1, 4, 2), BOTH_SIGNS),
        "scf/iter2/wannier_inter/kpt_labels": "GXG",
        "scf/iter2/wannier_inter/kpt_label_idx": [1, 3, 4],
        "system/S_skij": up @ up,
        "system/kpoints": np.eye(4, 3),
        "system/k_weight": np.full(4, 0.25),
        "system/kp_to_ibz": [0, 1, 1, 1],
        "imaginary_fourier_transform/beta": BETA,
        "imaginary_fourier_transform/tau_mesh/fermion": x,
        "imaginary_fourier_transform/iwn_mesh/fermion": np.arange(-27, 28, 2),
    }
    with h5py.File("si.mbpt.h5", "w") as file:
        for name, values in stored.items():
            paired = np.iscomplexobj(values)
            file[name] = np.stack([values.real, values.imag], axis=-1) if paired else values
            if paired:
                file[name].attrs["__complex__"] = "1"
    return h, bath, static


def test_a_checkpoint_of_coqui():
    h, bath, static = write_checkpoint()
    g = read("si.mbpt.h5")[0]
    np.testing.assert_allclose(g.g, diagonal(resolvent(h, g.wn)), atol=1e-11)
    assert (g.unit, g.axes[1].weights.tolist()) == ("Ha", [0.25, 0.75])
    sigma, data = read("si.mbpt.h5", kind="self-energy", matrix=True)
    expected = static + resolvent(bath, g.wn)
    np.testing.assert_allclose(np.moveaxis(sigma.g, -1, 0), expected, atol=1e-11)
    np.testing.assert_allclose(data.matrix.static.reshape(static.shape), static, atol=1e-13)
    expected = diagonal(resolvent(hamiltonian(4, 1, 4, 2), WN))
    path, _ = assert_reads("si.mbpt.h5", expected, dataset="wannier_inter")
    assert labels(path)["k"] == ["G", "1", "X", "G'"]
    assert_refused("si.mbpt.h5", "choose one of scf/iter2/G_tskij", dataset="iter1")


def test_silicon_in_time_gives_its_frequencies(data):
    folder = data / "silicon"
    (path,), grid = folder.glob("gw_*.h5"), f"{folder}/1e4.1e-15.h5:fermion"
    options = {"beta": 1000.0, "axes": "frequency,spin,k,orbital,orbital", "k": "3"}
    mapped = read(path, dataset="Gt", tau=f"{grid}/tau_mesh", **options)[0]
    stored = read(path, dataset="Gw", frequencies=f"{grid}/wn_mesh", **options)[0]
    _, ours, theirs = np.intersect1d(mapped.wn.round(9), stored.wn.round(9), return_indices=True)
    assert ours.size > 12
    np.testing.assert_allclose(mapped.g[..., ours], stored.g[..., theirs], rtol=1e-9)


def test_the_npz_of_dcore():
    static, bath = hamiltonian(0, 2, 2), hamiltonian(1, 2, 2)
    sigma = static + resolvent(bath, BOTH_SIGNS)
    arrays = {f"data{i}": sigma[:, i] for i in (0, 1)}
    arrays |= {f"hartree_fock{i}": static[i] for i in (0, 1)}
    np.savez("seed.npz", beta=BETA, iwn=1j * BOTH_SIGNS, **arrays)
    source, data = assert_reads("seed.npz", diagonal(sigma[14:]))
    assert (source.kind, labels(source)["block"]) == ("self-energy", ["data0", "data1"])
    np.testing.assert_allclose(data.static, np.einsum("bii->bi", static).real.ravel())
    one = {"dataset": "data1", "static": "hartree_fock0", "kind": "self-energy"}
    data = assert_reads("seed.npz", diagonal(sigma[14:, 1]), **one)[1]
    np.testing.assert_allclose(data.static, static[0].diagonal().real)
    for options, block in (({}, slice(None)), (one, 0)):
        data = read("seed.npz", matrix=True, **options)[1]
        np.testing.assert_allclose(data.matrix.static, static[block].reshape(-1, 2))


def test_the_bins_of_smoqy():
    h, rng = np.array([[0.4]]), np.random.default_rng(0)
    tau = np.array((0.0, BETA, 41), dtype=[("start", "f8"), ("stop", "f8"), ("len", "i8")])
    in_tau = -in_time(h, np.linspace(0, BETA, 41))[:, 0] + 1e-4 * rng.normal(size=(41, 50))
    on_wn = -resolvent(h, WN)[:, 0] + 1e-4 * rng.normal(size=(14, 50))
    write("a.jld2", **{"β": BETA, "τs": tau, "ωns": WN, "Gτ": in_tau, "Gω": on_wn})
    for domain in (None, "matsubara"):
        source = read("a.jld2", domain=domain)[0]
        pulls = np.abs(source.g - 1 / (1j * source.wn - 0.4)) / source.error
        assert 0.2 < pulls.max() < 4
        assert source.error.max() < 3e-5


@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize(("lag", "is_used"), [(0, True), (0.02, False)])
def test_a_static_part_that_the_tail_contradicts_is_fitted(noise, lag, is_used):
    wn = (2 * np.arange(-300, 300) + 1) * np.pi / BETA
    scatter = noise * (1 + wn**2 / 10) * np.random.default_rng(0).normal(size=600)
    sigma = 2 + 3 / (1j * wn - 1.5) + 1 / (1j * wn + 2) + scatter
    np.savez("seed.npz", iwn=1j * wn, data0=sigma[:, None, None], hartree_fock0=[[2 + lag]])
    source, data = read("seed.npz")
    assert (data.static is not None) == is_used != ("were not used" in source.notes[-1])
    result = nevbatch.solve(source, np.linspace(-4, 4, 41), eta=0.3, workers=1)
    assert result.static.item() == pytest.approx(2, abs=2e-3)


def test_the_archive_of_dcore():
    sigma = np.eye(2) + resolvent(hamiltonian(1, 4, 2), BOTH_SIGNS)
    stored = {}
    for iteration, shift in (("ite9", 1), ("ite10", 0)):
        for number, block in enumerate(("sh0/up", "sh0/down", "sh1/up", "sh1/down")):
            place, values = f"dmft_out/Sigma_iw/{iteration}/{block}", sigma[:, number] + shift
            stored[f"{place}/wn"] = BOTH_SIGNS
            stored[f"{place}/data"] = np.stack([values.real, values.imag], axis=-1)
    expected = diagonal(sigma[14:])
    source, _ = assert_reads(write("seed.out.h5", **stored), expected)
    assert labels(source)["block"] == ["up_0", "down_0", "up_1", "down_1"]
    assert source.kind == "self-energy"
    assert_reads("seed.out.h5", 1 + expected[2:], dataset="ite9/sh1")
    assert_refused("seed.out.h5", "choose one of ite10, ite9", dataset="ite3")


def test_w2dynamics_with_a_band_and_an_atom_that_do_not_interact():
    write_w2dynamics(2, 2)
    with h5py.File("w2.hdf5", "r+") as file:
        for name in ("siw/value", "siw-full/value", "smom/value"):
            file[f"dmft-last/ineq-001/{name}"][0] = file[f"dmft-last/ineq-002/{name}"][:] = 0
    expected = np.zeros((2, 2, 2, WN.size), dtype=complex)
    expected[0, 1] = 3 + atom(1, 2)[1]
    assert_reads("w2.hdf5", expected, kind="self-energy")
