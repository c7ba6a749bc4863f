"""Every file of the public data runs, or is refused for the right reason."""

from fnmatch import fnmatch
from pathlib import Path

import h5py
import numpy as np
import pytest
from inputs import assert_refused, in_own_folder, read  # noqa: F401
from runs import cli

import nevbatch

SILICON = (
    "--dataset Gw --frequencies @/silicon/1e4.1e-15.h5:fermion/wn_mesh --beta 1000 "
    "--axes frequency,spin,k,orbital,orbital --overlap @/silicon/pyscf.h5:SCF/ovlp "
    "--k-points @/silicon/pyscf.h5:kpts --k-weights @/silicon/pyscf.h5:k_weight"
)
RUNS = {  # the options, in which @ is the data folder, and the shape of the batch
    "green/v1/sim.h5": ("--grid @/green/v1/1e4.h5 --kind self-energy --k 0", (2, 1, 2)),
    "green/v0.2/sim.h5": ("--grid @/green/v0.2/1e4.h5 --kind self-energy --k 1", (2, 1, 2)),
    "green/legacy/sim.h5": ("--grid @/green/legacy/1e4_104.h5 --kind self-energy --k 2", (2, 1, 2)),
    "nevanlinna_jl/bare/inputfile.dat": ("", ()),
    "nevanlinna_jl/hamburger/inputfile.dat": ("--moments @/nevanlinna_jl/hamburger/moment.dat", ()),
    "nevanlinna_jl/golden/green.dat": ("", ()),
    "qmc/edmft/Gf.out_T_0.005": ("", ()),
    "qmc/edmft/Sig.out_U_2.4m": ("", ()),
    "qmc/edmft/Sig.average": ("--orbital 1", (1,)),
    "qmc/lanio2/Sig.out.7.1": ("", (5,)),
    "qmc/iqist/solver.grn.dat": ("", (2,)),
    "qmc/alps/Gomegain": ("", ()),
    "qmc/alps/U0_G_im": ("", ()),
    "qmc/alps/G_tau": ("", ()),
    "qmc/alps/Gl.dat": ("--beta 2", ()),
    "qmc/alps/bosonic_dat_in": ("--statistics boson", ()),
    "qmc/spm/Gtau.in": ("", (2,)),
    "qmc/spm/boson_Gtau.in": ("--statistics boson", (2,)),
    "dcore/pomerol_sigma.dat": ("", (2,)),
    "dcore/bethe_t2g_sigma.dat": ("--spin up --orbital 0", (1, 1)),
    "qmc/srvo3/siw.npy": (
        "--beta 38 --kind self-energy --error @/qmc/srvo3/siw_err.npy "
        "--static @/qmc/srvo3/hartree.npy",
        (),
    ),
    "silicon/gw_Gw_Gt_beta1000_wmax1.2_high.h5": (f"{SILICON} --k 3", (1, 1, 8)),
    "coqui/results_dc.h5": (
        "--dataset Pi_dc_iw --frequencies iw_mesh_boson --statistics boson",
        (2,),
    ),
    "qmc/smoqy/greens.jld2": ("", ()),
    "qmc/w2dynamics/DMFT_STEP4.hdf5": ("--kind self-energy", (1, 2)),
    "triqs/elementwise_g_tau.npz": ("", (2,)),
    "triqs/som_bosoncorr.h5": ("", (2,)),
    "triqs/spin_spin.ref.h5": ("", (2, 1)),
    "triqs/Sr2RuO4_b37.h5": ("--spin up", (3, 1)),
    "triqs/aim_solution.h5": ("", (2, 1)),
    "triqs/nevanlinna_matrices.h5": ("--dataset data --frequencies mesh --orbital 0:2", (2,)),
    "qmc/kagome/siw.npy": ("--beta 3 --kind self-energy --frequency-axis 0", (3,)),
    "triqs/svo_hubbardI.h5": ("--dataset DMFT_results/last_iter/Gimp_freq_0", (6, 1)),
}
REFUSED = {
    "green/*/1e4*.h5": "grid file of Green",
    "green/*/input*.h5": "input.h5 of Green",
    "green/chebyshev/100.h5": "grid file of Green",
    "nevanlinna_jl/*/config.toml": "not a number",
    "nevanlinna_jl/*/moment.dat": "list of moments",
    "nevanlinna_jl/*/out*.dat": "spectrum on the real axis",
    "nevanlinna_jl/golden/phis.dat": "2 columns",
    "nevanlinna_jl/published/*": "spectrum on the real axis",
    "qmc/edmft/Sig.out": "on the real axis",
    "dcore/pomerol_sigma_w.dat": "real axis",
    "qmc/alps/Spect_in": "spectrum on the real axis",
    "qmc/spm/*.dos": "spectrum on the real axis",
    "qmc/srvo3/[bh]*.npy": "is real",
    "qmc/srvo3/siw_err.npy": "is real",
    "qmc/kagome/beta.npy": "is real",
    "qmc/kagome/ham.npy": "without frequencies",
    "silicon/1e4.1e-15.h5": "grid file of CoQui",
    "silicon/pyscf.h5": "--overlap FILE:SCF/ovlp",
    "triqs/product_mesh.h5": "choose one of p/eigen_mode, p/next_delta",
    "*LICENSE": "number",
    "README.md": "no numbers",
}
QUICK = ("-o", "out.h5", "--omega", -9, 9, 91, "--eta", 0.3, "--smoothing", "none", "--workers", 1)


@pytest.mark.parametrize("name", RUNS)
def test_runs(data, name):
    options, shape = RUNS[name]
    words = [word.replace("@", str(data)) for word in options.split()]
    assert cli("run", data / name, *words, *QUICK) == 0
    rho = nevbatch.load("out.h5").rho
    assert rho.shape == (*shape, 91)
    assert (rho.max(axis=-1) > 0).all()


def test_every_other_file_is_refused(data):
    names = {path.relative_to(data).as_posix() for path in data.rglob("*") if path.is_file()}
    for name in sorted(names - set(RUNS)):
        (cause,) = (cause for pattern, cause in REFUSED.items() if fnmatch(name, pattern))
        assert_refused(data / name, cause)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("triqs/product_mesh.h5", {"dataset": "p/eigen_mode"}, "not causal"),
        ("triqs/product_mesh.h5", {"dataset": "p/next_delta"}, "not causal"),
        ("triqs/svo_hubbardI.h5", {}, "Gimp_freq_0, .*Sigma_freq_0"),
        ("triqs/svo_hubbardI.h5", {"dataset": "DMFT_results/last_iter/G0_Refreq_0"}, "real axis"),
        ("qmc/w2dynamics/DMFT_STEP4.hdf5", {"domain": "tau"}, "did not measure gtau"),
        ("qmc/spm/boson_Gtau.in", {}, "Add --statistics boson"),
        ("triqs/som_bosoncorr.h5", {"statistics": "fermion"}, "is bosonic, not fermionic"),
        ("qmc/srvo3/siw.npy", {"beta": 38.0}, "Add --kind self-energy"),
        (
            "silicon/gw_Gw_Gt_beta1000_wmax1.2_high.h5",
            {"dataset": "Gw", "beta": 1000.0, "frequency_axis": 0},
            "sparse grid",
        ),
    ],
)
def test_likely_mistakes_are_refused(data, name, options, cause):
    assert_refused(data / name, cause, **options)


def test_silicon_has_a_weight_of_one_and_keeps_its_k_mesh(data):
    folder = data / "silicon"
    (path,) = folder.glob("gw_*.h5")
    options = {
        "dataset": "Gw",
        "frequencies": f"{folder}/1e4.1e-15.h5:fermion/wn_mesh",
        "beta": 1e3,
    }
    assert "give --overlap" in read(path, **options)[0].notes[-1]
    g = read(path, **options, overlap=f"{folder}/pyscf.h5:SCF/ovlp")[1]
    np.testing.assert_allclose(-g.wn[-1] * g.g[:, -1].imag, 1, atol=1e-4)
    words = [word.replace("@", str(data)) for word in SILICON.split()]
    assert cli("run", path, *words, "--k", "3,5", "--orbital", 0, *QUICK) == 0
    k = nevbatch.load(Path("out.h5")).axes[1]
    with h5py.File(folder / "pyscf.h5") as file:
        np.testing.assert_array_equal(k.points, file["kpts"][[3, 5]])
    assert (k.labels.tolist(), k.weights.tolist()) == (["3", "5"], [0.125, 0.125])


@pytest.mark.parametrize(
    ("name", "forms"),
    [
        ("triqs/aim_solution.h5", ("G_iw/up", "G_tau/up", "G_l/up")),
        ("qmc/smoqy/greens.jld2", ("Gω", "Gτ")),
        ("qmc/w2dynamics/DMFT_STEP4.hdf5", ("fiw", "ftau")),
    ],
)
def test_the_forms_of_one_function_agree(data, name, forms):
    first, *others = (nevbatch.read(data / name, dataset=form) for form in forms)
    omega = np.linspace(-10, 10, 201)
    expected = nevbatch.solve(first, omega, eta=0.2)
    for other in others:
        np.testing.assert_allclose(other.g[..., :8], first.g[..., :8], atol=0.01)
        result = nevbatch.solve(other, omega, eta=0.2)
        allowed = 2 * np.hypot(result.uncertainty, expected.uncertainty)
        assert np.mean(np.abs(result.rho - expected.rho) <= allowed) > 0.9
