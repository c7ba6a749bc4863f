"""Tables in imaginary time, of Legendre coefficients, of bosons and of whole matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inputs import (
    BETA,
    WN,
    assert_reads,
    assert_refused,
    hermitian,
    in_own_folder,  # noqa: F401
    labels,
    poles,
    read,
    resolvent,
)
from scipy.special import spherical_in
from text_tables import SAVED, dcore, rows, save

from nevbatch._io.domains.meshes import ImaginaryTime, Legendre
from nevbatch._io.domains.recognition import domain_of
from nevbatch._io.options import ReadOptions
from nevbatch._io.raw import unravel
from nevbatch._io.tables.table import open_table

TAU, ORDERS = np.linspace(0, BETA, 81), np.arange(24)
NU = 2 * np.pi * np.arange(30) / BETA


def in_time(level, tau=TAU):
    return -np.exp(-level * tau - np.logaddexp(0, -BETA * level))


def in_legendre(level):
    x = BETA * level / 2
    bessel = (-np.sign(x)) ** ORDERS * spherical_in(ORDERS, abs(x))
    return -BETA * np.sqrt(2 * ORDERS + 1) * bessel / (2 * np.cosh(x))


A, B = (0.6 * in_time(0.7) + 0.4 * in_time(level) for level in (-1.1, -0.3))
GL = 0.6 * in_legendre(0.7) + 0.4 * in_legendre(-1.1)
CHI, ODD = 3 / (NU**2 + 1.5**2), 1 / (1.5 - 1j * NU)


def opened(text, **options):
    """The table as it is handed on, and all its functions."""
    raw = open_table(save(text), ReadOptions(**options))
    return raw, raw.fetch(unravel(np.arange(np.prod(raw.shape, dtype=int)), raw.shape))


IN_TIME = {
    "two columns": (rows(TAU, A), {}, [A], None),
    "ALPS": (rows(TAU, A, 1e-4), {}, [A], 1e-4),
    "positive": (rows(TAU, -A, 1e-4, -B, 1e-4), {}, [-A, -B], 1e-4),
    "SpM": (f"#beta={BETA}\n#omega_max=4\n" + rows(TAU / BETA, A, B), {}, [A, B], None),
    "SpM without a header": (rows(TAU / BETA, -A, -B), {"beta": BETA}, [-A, -B], None),
    "complex": (rows(TAU, A + 0j, B + 0j), {}, [A, B], None),
    "counted": (rows(np.arange(81), TAU, A, 1e-4), {}, [A], 1e-4),
    "iQIST": (
        "".join(rows(i, np.arange(1, 82), TAU, g, 1e-4) for i, g in ((1, A), (2, B))),
        {},
        [A, B],
        1e-4,
    ),
    "iQIST, one band": (rows(1, np.arange(1, 82), TAU, A, B), {}, [A, B], None),
    "errors last": (rows(TAU, A, B, 1e-4, 1e-4), {}, [A, B], 1e-4),
    "empty orbital": (rows(TAU, in_time(4)), {}, [in_time(4)], None),
    "titled": ("tau G(tau) sigma\n" + rows(TAU, A / 9, 1e-4), {}, [A / 9], 1e-4),
    "stated": (rows(A, TAU, 0.3), {"columns": "g,tau,err"}, [A], 0.3),
}


@pytest.mark.parametrize("name", IN_TIME)
def test_imaginary_time(name):
    text, options, expected, error = IN_TIME[name]
    raw, values = opened(text, **options)
    assert isinstance(raw.domain, ImaginaryTime)
    np.testing.assert_allclose(raw.domain.tau / raw.domain.tau[-1], TAU / BETA)
    np.testing.assert_array_equal(values["g"], expected)
    assert np.all(values.get("error") == error)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (IN_TIME["SpM"][0], {"orbital": "0"}),
        (rows(np.arange(81), -A), {"beta": BETA}),
        (rows(ORDERS, GL), {"beta": BETA}),
        (rows(TAU[::-1], A[::-1]), {}),
        (rows(TAU, A + 1e-9, A - 1e-9), {"bins": "1"}),
        (f"# beta = {BETA}\n# l G_l\n" + rows(ORDERS, GL), {}),
    ],
    ids=["SpM", "indices", "Legendre", "descending", "bins", "titled Legendre"],
)
def test_each_form_gives_the_function_of_frequency(text, options):
    data = read(save(text), **options)[1]
    z = 1j * data.wn[:8]
    assert data.wn[0] == pytest.approx(np.pi / BETA)
    np.testing.assert_allclose(data.g[0, :8], 0.6 / (z - 0.7) + 0.4 / (z + 1.1), atol=1e-5)


def test_titles_in_time_become_labels():
    raw = opened("# tau G_up(tau) err G_dn(tau) err\n" + rows(TAU, A, 1e-4, B, 1e-4))[0]
    assert labels(raw) == {"orbital": ["G_up", "G_dn"]}


@settings(max_examples=60)
@given(st.floats(0.05, 3), st.floats(-3, -0.05), st.floats(0, 1), st.floats(0, 30))
def test_the_values_tell_the_domain(above, below, share, static):
    def mixed(form):
        return share * form(above) + (1 - share) * form(below)

    noise = 1e-5 * np.random.default_rng(0).normal(size=81)
    assert domain_of(TAU, np.array([mixed(in_time) + noise])) == "tau"
    assert domain_of(ORDERS, np.array([mixed(in_legendre) + noise[:24]])) == "legendre"
    g = static + mixed(lambda level: 1 / (1j * WN - level)) + noise[:14]
    for points in (WN, np.arange(14)):
        for values in ([g.real, g.imag], [-g.real, -g.imag], [g.imag, np.abs(noise[:14])]):
            assert domain_of(points, np.array(values)) is None


@pytest.mark.parametrize(
    ("columns", "expected", "error"),
    [
        ((CHI,), [CHI], None),
        ((CHI, 1e-4), [CHI], 1e-4),
        ((ODD,), [ODD], None),
        ((ODD, CHI + 0j), [ODD, CHI], None),
        ((CHI, 4e-4, 0, 3e-4), [CHI], 5e-4),
        ((ODD, 3e-4, 4e-4), [ODD], 5e-4),
        ((CHI, CHI / 2), [CHI, CHI / 2], None),
    ],
)
@pytest.mark.parametrize("titled", [False, True])
def test_bosonic_frequencies(columns, expected, error, titled):
    header, options = ("# bosonic\n", {}) if titled else ("", {"statistics": "boson"})
    raw, values = opened(header + rows(NU, *columns), **options)
    assert (raw.statistics, raw.domain) == ("boson", None)
    np.testing.assert_allclose(raw.wn.astype(float), NU)
    np.testing.assert_array_equal(values["g"].astype(complex), expected)
    np.testing.assert_allclose(values.get("error", 0), error or 0)


@pytest.mark.parametrize("text", ["nu chi(inu)\n" + rows(NU, CHI), "tau chi\n" + rows(TAU, -A)])
def test_a_title_names_a_susceptibility(text):
    assert opened(text)[0].statistics == "boson"


MATRIX = resolvent(hermitian(np.random.default_rng(1), 2), WN).transpose(1, 2, 0)
ELEMENTS = MATRIX.reshape(4, -1)


def titled(*names):
    return "w " + " ".join(f"Re{name} Im{name}" for name in names) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        rows(WN, *ELEMENTS),
        rows(WN, *(column for g in ELEMENTS for column in (g, 1e-5))),
        titled("G_11", "G_21", "G_12", "G_22") + rows(WN, *ELEMENTS[[0, 2, 1, 3]]),
        titled("G[0][0]", "G[1][1]", "G[0][1]", "G[1][0]") + rows(WN, *ELEMENTS[[0, 3, 1, 2]]),
        "".join(rows(i, WN, g) for i, g in enumerate(ELEMENTS)),
    ],
    ids=["row by row", "with errors", "titled from 1", "titled from 0", "in blocks"],
)
def test_whole_matrices(text):
    source, data = read(save(text), matrix=True)
    assert labels(source) == {"orbital": ["0", "1"]}
    np.testing.assert_allclose(data.matrix.g, MATRIX, atol=1e-15)


def test_a_triangle_stands_for_a_symmetric_matrix():
    matrix = resolvent(np.array([[0.3, 0.5], [0.5, -1]]), WN).transpose(1, 2, 0)
    text = titled("G00", "G01", "G11") + rows(WN, *matrix[np.triu_indices(2)])
    np.testing.assert_allclose(read(save(text), matrix=True)[1].matrix.g, matrix, atol=1e-15)
    assert_reads("g.dat", np.einsum("iiw->iw", matrix))


def test_a_matrix_for_each_block_and_in_time():
    text = "k tau\n" + "".join(rows(k, TAU, A, k * (A - B) / 9, k * (A - B) / 9, B) for k in (0, 1))
    raw = opened(text, matrix=True)[0]
    assert raw.shape == (2, 2)
    off = (A - B) / 9
    np.testing.assert_array_equal(raw.matrices((np.array([1]),))["g"], [[[A, off], [off, B]]])


def test_dcore_matrices():
    text, matrices = dcore({(0, "up"): 2, (0, "down"): 2})
    found = read(save(text), matrix=True)[1].matrix.g
    np.testing.assert_allclose(found, np.concatenate(matrices, axis=1).transpose(1, 2, 0))
    text, (first, second) = dcore({(0, "ud"): 2, (1, "ud"): 1})
    expected = np.zeros((3, 3, len(WN)), dtype=complex)
    expected[:2, :2], expected[2:, 2:] = first.transpose(1, 2, 0), second.transpose(1, 2, 0)
    np.testing.assert_allclose(read(save(text), matrix=True)[1].matrix.g, expected)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (rows(NU, CHI, 1e-4), {}, "--statistics boson"),
        (rows(np.arange(30), CHI, 1e-4, 0, 1e-4), {"beta": BETA}, "--statistics boson"),
        (rows(TAU, -A, -B / 30), {}, "--columns tau,g,"),
        (rows(ORDERS, GL, 1e-6), {}, "--beta"),
        (rows(np.arange(81), in_time(1) / 3, 1e-5), {"beta": BETA}, "--domain tau"),
        (IN_TIME["SpM"][0], {"beta": 9.0}, "beta = 8, not 9"),
        (rows(WN, *ELEMENTS[:3]), {"matrix": True}, "3 functions, which make no square"),
        (rows(TAU), {"domain": "tau"}, "no column of values"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_faults_are_named(text, options, cause):
    assert_refused(save(text), cause, **options)


FORMS = {
    "SpM": (IN_TIME["SpM"][0], ImaginaryTime),
    "ALPS": (IN_TIME["ALPS"][0], ImaginaryTime),
    "Legendre": (rows(ORDERS, GL, 1e-6), Legendre),
    "bosonic": ("nu chi err\n" + rows(NU, CHI, 1e-4), type(None)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("way", SAVED)
def test_each_form_however_it_was_saved(form, way):
    text, domain = FORMS[form]
    (clean, expected), (raw, found) = opened(text), opened(SAVED[way](text))
    assert isinstance(raw.domain, domain)
    np.testing.assert_equal(getattr(raw.domain, "beta", 0), getattr(clean.domain, "beta", 0))
    np.testing.assert_equal(found, expected)


def test_two_indices_of_functions_that_are_all_causal_make_no_matrix():
    text = titled("G_0_0", "G_0_1", "G_1_0", "G_1_1") + rows(WN, *poles((4,)))
    assert_reads(save(text), poles((4,)))


def test_indices_take_beta_from_the_header():
    assert_reads(save(f"# beta = {BETA}\n" + rows(np.arange(len(WN)), poles(()))), poles(()))


def test_neither_whole_times_nor_a_susceptibility_of_one_mislead():
    assert domain_of(np.arange(9.0), np.array([in_time(3, np.arange(9.0))])) == "tau"
    assert domain_of(np.arange(30.0), np.array([CHI / CHI[0]])) not in ("tau", "legendre")
    assert opened(rows(NU, CHI / CHI[0]), statistics="boson")[0].domain is None


@pytest.mark.parametrize("levels", [[1.0], [-1.0], [0.1], [1.0, -0.3], [0.8, 0.2, -1.0]])
@pytest.mark.parametrize("offset", [0, 0.5, 1])
@pytest.mark.parametrize("sign", [1, -1])
def test_untitled_time_on_a_mesh_that_lacks_an_end(levels, offset, sign):
    tau = (np.arange(200) + offset) / 20
    columns = [tau]
    for level in levels:
        columns += [-sign * np.exp(-level * tau) / (1 + np.exp(-10 * level)), np.full(200, 1e-6)]
    np.savetxt("g.dat", np.column_stack(columns))
    source = read("g.dat")[0]
    exact = 1 / (1j * source.wn - np.array(levels)[:, None])
    assert source.wn[0] == pytest.approx(np.pi / 10)
    np.testing.assert_allclose(source.g.reshape(exact.shape)[:, :8], exact[:, :8], rtol=1e-3)


def test_a_self_energy_on_indices_with_a_tail_lost_in_noise():
    wn = (2 * np.arange(100) + 1) * np.pi / 4
    noise = 1e-4 * wn**2 * np.random.default_rng(0).normal(size=(2, 100))
    for scale in (1e-4, 1):
        sigma = 25 + 2 / (1j * wn - 1) + scale * (noise[0] + 1j * noise[1])
        np.savetxt(
            "s.dat", np.column_stack([np.arange(100), sigma.real, sigma.imag, np.hypot(*noise)])
        )
        np.testing.assert_allclose(read("s.dat", beta=4.0, kind="self-energy")[0].g, sigma)
