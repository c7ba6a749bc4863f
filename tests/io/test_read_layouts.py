"""The tables of DCore, eDMFT, iQIST and ALPS, and tables with titles."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inputs import (
    WN,
    N,
    assert_reads,
    assert_refused,
    in_own_folder,  # noqa: F401
    labels,
    poles,
    read,
)
from text_tables import SAVED, dcore, rows, save

from nevbatch import InputError

G = poles((4,))
ERROR = 1e-3 / (1 + N)
SYMMETRIC = 0.5 / (1j * WN - 0.4) + 0.5 / (1j * WN + 0.4)


def diagonals(matrices):
    return np.concatenate([np.einsum("wii->iw", matrix) for matrix in matrices])


SPINS, PAIR = ["up", "down"], ["0", "1"]


@pytest.mark.parametrize(
    ("blocks", "expected"),
    [
        ({(0, "up"): 2, (0, "down"): 2}, {"spin": SPINS, "orbital": PAIR}),
        ({(0, "ud"): 2}, {"orbital": ["ud/0", "ud/1"]}),
        ({(0, "ud"): 2, (1, "ud"): 1}, {"orbital": ["ud_0/0", "ud_0/1", "ud_1/0"]}),
        ({(0, "up"): 1, (0, "down"): 1}, {"orbital": PAIR}),
        (
            {(shell, spin): 2 for shell in (0, 1) for spin in SPINS},
            {"shell": PAIR, "spin": SPINS, "orbital": PAIR},
        ),
    ],
)
def test_dcore_gives_the_diagonal_of_each_block(blocks, expected):
    text, matrices = dcore(blocks)
    shape = [len(names) for names in expected.values()]
    source = assert_reads(save(text), diagonals(matrices).reshape(*shape, -1))[0]
    assert (source.kind, labels(source)) == ("self-energy", expected)


@pytest.mark.parametrize(
    ("header", "lacking"),
    [
        ("# s_oo= [25.5, 24.25]\n# Edc= [23, 23]\n", [25.5, 24.25]),
        ("# s_oo= [np.float64(25.5), np.float64(24.25)]\n", [25.5, 24.25]),
        ("# s_oo-Vdc= 2.5 1.25\n# s_oo= [25.5\n#  24.25]\n# Vdc= [23, 23]\n", [25.5, 24.25]),
        ("# s_oo= [25.5, 24.25]\n#  Edc= [23, 23]\n", [23, 23]),
        ("# s_oo= [25.5, 24.25]\n", [0, 0]),
        ("# nf=1.0 mu=1.2 T=0.125 TrSigmaG=0.12 mom=[]\n", [0, 0]),
    ],
)
def test_edmft_self_energies_get_their_static_parts(header, lacking):
    sigma = G[:2] + np.array([[25.5], [24.25]])
    path = save(header + rows(WN, *(sigma - np.array(lacking)[:, None])))
    source = assert_reads(path, sigma)[0]
    assert (source.kind, labels(source)) == ("self-energy", {"orbital": PAIR})


def test_edmft_header_yields_to_the_options():
    path = save("# s_oo= [25.5, 24.25]\n" + rows(WN, *G[:2]))
    assert_reads(path, G[:2], kind="green")
    assert_reads(path, G[:2], kind="self-energy", static="0")
    assert_reads(path, G[1] + 24.25, columns="w,skip,skip,re,im")


def test_edmft_standard_deviations_are_errors_and_digits_are_kept():
    path = save("# s_oo= [25.5, 24.25]\n" + rows(WN, *G[:2], ERROR, 0, 3 * ERROR, 4 * ERROR))
    data = read(path)[1]
    np.testing.assert_allclose(data.error, [ERROR, 5 * ERROR])
    assert data.exact_g[0, 3, 0] == Fraction(repr(float(G[0, 3].real))) + Fraction(51, 2)


def test_edmft_solver_heads_its_green_function_alike():
    path = save("# nf=1.0 mu=1.2 T=0.125 TrSigmaG=0.12 mom=[]\n" + rows(WN, G[0]))
    assert assert_reads(path, G[0])[0].kind is None


def stacked(*blocks):
    return "\n \n".join(rows(i, WN, *columns) for i, columns in enumerate(blocks, 1))


IQIST = stacked(*[(g, 3 * ERROR, 4 * ERROR) for g in G[:3]])


@pytest.mark.parametrize("columns", [None, "skip,w,re,im,err,err"])
def test_iqist_blocks_are_orbitals(columns):
    source, data = assert_reads(save(IQIST), G[:3], columns=columns)
    assert labels(source) == {"orbital": ["1", "2", "3"]}
    np.testing.assert_allclose(data.error, [5 * ERROR] * 3)


def test_iqist_errors_that_were_not_measured():
    assert assert_reads(save(stacked((G[0], 0, 0), (G[1], 0, 0))), G[:2])[1].error is None


def test_old_iqist_has_spin_down_beside_spin_up():
    source = assert_reads(save(stacked(G[::2], G[1::2])), G.reshape(2, 2, -1))[0]
    assert labels(source) == {"spin": SPINS, "orbital": ["1", "2"]}


def test_blocks_along_k_keep_their_points():
    path = save("k w Re Im\n" + "".join(rows(k / 4, WN, g) for k, g in enumerate(G)))
    (k,) = assert_reads(path, G)[0].axes
    assert (k.name, k.points.ravel().tolist()) == ("k", [0, 0.25, 0.5, 0.75])


@pytest.mark.parametrize("error", [ERROR, 5e-4, 1e-3 * (1 + N)])
@pytest.mark.parametrize(
    ("header", "columns"), [("", None), ("w ImG err\n", None), ("", "w,im,err")]
)
def test_imaginary_part_alone(error, header, columns):
    path = save(header + rows(WN, SYMMETRIC.imag, error))
    data = assert_reads(path, SYMMETRIC, columns=columns)[1]
    np.testing.assert_allclose(data.error[0], error)


def test_two_columns_are_the_imaginary_part_only_if_named_so():
    assert_refused(save(rows(WN, SYMMETRIC.imag)), "--columns w,im")
    assert_reads("g.dat", SYMMETRIC, columns="w,im")


@given(st.floats(-30, 30), st.floats(0, 3), st.sampled_from([0.1, 1, 10]))
def test_a_negated_function_is_not_taken_for_an_imaginary_part(level, static, scale):
    w = scale * WN
    with pytest.raises(InputError, match="--negate"):
        read(save(rows(w, -(static + 1 / (1j * w - level)))))


@pytest.mark.parametrize("names", ["sigma_re sigma_im", "ReErr ImErr", "deltaRe deltaIm"])
def test_titles_of_errors(names):
    data = assert_reads(save(f"# w ReG ImG {names}\n" + rows(WN, G[0], ERROR, ERROR)), G[0])[1]
    np.testing.assert_allclose(data.error[0], np.sqrt(2) * ERROR)


@pytest.mark.parametrize(
    ("titles", "expected"),
    [
        ("Re(para) Im(para) Re(ferro) Im(ferro)", ["para", "ferro"]),
        ("ReG_up(iw) ImG_up(iw) ReG_dn(iw) ImG_dn(iw)", ["G_up", "G_dn"]),
        ("g_re g_im sigma_re sigma_im", ["g", "sigma"]),
        ("Re1 Im1 Re2 Im2", PAIR),
        ("re im re im", PAIR),
    ],
)
def test_titles_become_labels_and_indices_still_select(titles, expected):
    path = save(f"# w {titles}\n" + rows(WN, *G[:2]))
    source = assert_reads(path, G[:2])[0]
    assert (source.kind, labels(source)) == (None, {"orbital": expected})
    assert_reads(path, G[1:2], orbital="1")


def test_titles_name_a_self_energy():
    assert read(save("w ReSigma ImSigma\n" + rows(WN, 2 + G[0])))[0].kind == "self-energy"


ELIASHBERG = rows(WN, 1 + 0.4 / (1 + WN), 3e-4 / (1 + WN**2) - 5e-5)
DCORE, EDMFT = dcore({(0, "up"): 2})[0], "# s_oo= [2.5, 1.5]\n# Edc= [1, 1]\n" + rows(WN, *G[:2])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ELIASHBERG, "Eliashberg"),
        ("w [eV]  znorm(w)  delta(w) [eV]\n" + rows(WN, 3.0, 1e-3), "Eliashberg"),
        ("# w Z Delta\n" + rows(WN, 3.0, 1e-3), "Eliashberg"),
        (IQIST[: IQIST.rindex("\n", 0, -1)], "block that starts on line 33 has 13 rows"),
        (IQIST.replace(f"2.0 {float(WN[3])!r}", "2.0 2.5"), "line 20 is at 2.5"),
        (DCORE.replace("Re(Sigma", "", 1), "9 columns, but its comments name 7"),
        (EDMFT.replace("2.5, ", ""), "1 static part .* 5 columns"),
        (EDMFT.replace("2.5, ", "2.5, 2, "), "3 static parts .* 5 columns"),
        (EDMFT.replace("2.5,", "x,"), "cannot read 's_oo"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_faults_are_named(content, cause):
    assert_refused(save(content), cause)


LAYOUTS = {"DCore": DCORE, "eDMFT": EDMFT, "iQIST": IQIST, "ALPS": rows(WN, SYMMETRIC.imag, 1e-4)}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("way", SAVED)
def test_each_layout_however_it_was_saved(layout, way):
    clean, data = read(save(LAYOUTS[layout]))
    source = assert_reads(save(SAVED[way](LAYOUTS[layout])), data.g.reshape(*clean.shape, -1))[0]
    assert (source.kind, labels(source)) == (clean.kind, labels(clean))


PIECES = st.sampled_from([*"019.,-e \n#[]=", "", "nan", "inf", "1e308", "s_oo=", "9" * 500])


@settings(max_examples=150)
@given(st.sampled_from(list(LAYOUTS.values())), st.floats(0, 1), st.integers(0, 30), PIECES)
def test_a_damaged_layout_gives_data_or_a_refusal(text, where, length, piece):
    at = int(where**3 * len(text))
    try:
        assert np.all(read(save(text[:at] + piece + text[at + length :]))[1].wn > 0)
    except InputError as refusal:
        assert "\n" not in str(refusal)
