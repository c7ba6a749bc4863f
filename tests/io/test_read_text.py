"""Tables, moment files and parameter files, as people save them."""

import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from inputs import (
    BETA,
    WN,
    N,
    assert_reads,
    assert_refused,
    in_own_folder,  # noqa: F401
    poles,
    read,
)

from nevbatch import InputError
from nevbatch._io.formats.nevanlinna_jl import read_moments, read_parameters

G = poles((3,))
ERROR = 1e-3 / (1 + N)


def table(*columns, form="{:.16e}"):
    return "".join(" ".join(map(form.format, row)) + "\n" for row in zip(*columns, strict=True))


def save(content, name="g.dat"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(name)


CLEAN = table(WN, G[0].real, G[0].imag)
ROWS = CLEAN.splitlines(keepends=True)
CSV = CLEAN.replace(" ", ",")
SAME = {
    "comments": "# T = 0.125\n! 3 4 5\n% x\n" + CLEAN.replace("\n", " # 1 2\n"),
    "title and header": "Run 7 of 2024-05-01\n\nw_n ReG ImG\n" + CLEAN,
    "row count": "14\n" + CLEAN,
    "blank lines": "\n" + CLEAN.replace("\n", "\n \t\n"),
    "tabs": CLEAN.replace(" ", "\t"),
    "commas": "wn,Re G,Im G\n" + CSV,
    "commas and spaces": CLEAN.replace(" ", " , "),
    "trailing commas": CSV.replace("\n", ",,\n") + ",,,,\n",
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CSV),
    "decimal commas": CLEAN.replace(" ", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(" ", "\t").replace(".", ","),
    "Fortran exponents": CLEAN.replace("e", "D"),
    "Fortran fields that touch": CLEAN.replace(" -", "-"),
    "Fortran complex": re.sub(r" (\S+) (\S+)\n", r" (\1,\2)\n", CLEAN),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN[:-1],
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without BOM": CLEAN.encode("utf-16-be"),
    "Latin-1 comment": ("# Gr\u00fcn\n" + CLEAN).encode("latin-1"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "any order": "".join(ROWS[1::2] + ROWS[::2][::-1]),
    "both signs": table(-WN, G[0].real, -G[0].imag) + CLEAN,
    "negative frequencies": table(-WN, G[0].real, -G[0].imag),
    "index column": "".join(f"{n} {row}" for n, row in enumerate(ROWS)),
    "pandas": ",wn,re,im\n" + "".join(f"{n},{row}\n" for n, row in enumerate(CSV.split())),
    "titled, in another order": "# Im(G) omega Re(G)\n" + table(G[0].imag, WN, G[0].real),
}


@pytest.mark.parametrize("name", SAME)
def test_each_spelling_gives_the_numbers_of_the_clean_file(name):
    clean = assert_reads(save(CLEAN), G[0])[1]
    data = assert_reads(save(SAME[name]), G[0])[1]
    np.testing.assert_array_equal(data.exact_g, clean.exact_g)
    np.testing.assert_array_equal(data.exact_wn, clean.exact_wn)
    assert data.error is None


def test_every_digit_is_kept():
    digits = "0.1234567890123456789012345678901234567890"
    data = read(save(f"0.5 {digits} -1.25\n1.5 0.01 -0.6\n"))[1]
    assert data.exact_g[0, 0].tolist() == [Fraction(digits), Fraction(-5, 4)]


@pytest.mark.parametrize("header", ["", "# w Re G Im G of orbitals\n", "# w Re G Im G\n"])
@pytest.mark.parametrize("count", [2, 3])
def test_many_spectra(header, count):
    path = save(header + table(WN, *[part for g in G[:count] for part in (g.real, g.imag)]))
    assert_reads(path, G[:count])
    assert_reads(path, G[1:2], orbital="1")


@pytest.mark.parametrize(
    ("columns", "error"),
    [("re im err", 1), ("re im err err", np.sqrt(2)), ("re err im err", np.sqrt(2))],
)
@pytest.mark.parametrize("told", ["by the numbers", "by a header", "by the option"])
def test_error_columns(columns, error, told):
    parts = {"re": G[0].real, "im": G[0].imag, "err": ERROR}
    header = f"w {columns}\n" * (told == "by a header")
    path = save(header + table(WN, *map(parts.get, columns.split())))
    stated = f"w,{columns.replace(' ', ',')}" if told == "by the option" else None
    np.testing.assert_allclose(assert_reads(path, G[0], columns=stated)[1].error[0], error * ERROR)


@pytest.mark.parametrize("form", ["{:.6g}", "{:.5f}"])
def test_few_digits_snap_the_frequencies_and_set_the_noise_floor(form):
    source, data = assert_reads(save(table(WN, G[0].real, G[0].imag, form=form)), G[0], WN, 1e-5)
    assert "beta = 8." in source.notes[0]
    assert 0.5 < np.sqrt(np.mean(np.abs((data.g - G[0]) / data.error_floor) ** 2)) < 2


def test_round_frequencies_are_left_where_they_are():
    w = np.array([0.1, 0.3, 0.5, 1, 2, 5, 20])
    assert_reads(save(table(w, poles((), w).real, poles((), w).imag, form="{}")), poles((), w), w)


def test_a_table_saved_row_by_row_is_named_as_such():
    np.savetxt("g.dat", [WN, G[0].real, G[0].imag])
    assert_refused("g.dat", "frequencies along the first row")


def test_indices_need_beta():
    path = save(table(N, G[0].real, G[0].imag))
    assert_refused(path, "--beta")
    assert_reads(path, G[0], beta=BETA)


def test_negated_table_stays_exact():
    clean = read(save(CLEAN))[1]
    data = assert_reads(save(table(WN, -G[0].real, -G[0].imag)), G[0], negate=True)[1]
    np.testing.assert_array_equal(data.exact_g, clean.exact_g)


def test_a_nan_spoils_only_its_spectrum():
    broken = np.where(N == 3, np.nan, G[0].real)
    data = read(save(table(WN, broken, G[0].imag, G[1].real, G[1].imag)))[1]
    assert np.isfinite(data.g).all(axis=1).tolist() == [False, True]


THREE = table(WN, G[0].real, G[0].imag, np.abs(G[1].real) / 9).replace(" ", "\t")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no numbers"),
        ("w,re,im\n", "no numbers"),
        (CLEAN[:-30], "line 14.*truncated"),
        (CLEAN.replace(ROWS[4], "1.0 ***** 2.0\n"), r"line 5: '\*+' is not a number"),
        ("0.39,n/a,-1.2\n" + CSV, "line 1: 'n/a'"),
        (CSV.replace(".", ","), "."),
        (CLEAN.replace(".", ",", 3), "one decimal mark"),
        (CLEAN + CLEAN, "appears twice"),
        (table(WN, G[0].imag), "2 columns"),
        ("w\tRe G1\tIm G1\tRe G2\tIm G2\n" + THREE.replace("\n", "\t\n"), "do not pair up"),
        (table(WN, G[0].real, G[0].imag, G[1].imag), "--columns"),
        (table(WN, G[0].real, -G[0].imag), "--negate"),
        (table(WN, 2 + G[0].real, G[0].imag), "--kind self-energy"),
        (b"\x1f\x8b\x08\x00", "compressed"),
        (bytes(range(256)), "binary"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_faults_are_named(content, cause):
    assert_refused(save(content), cause)


MOMENTS = [Fraction(1), Fraction(-1, 10), Fraction(1, 400)]


@pytest.mark.parametrize(
    "content",
    [
        "1\n-0.1\n0.0025\n",
        "moments\r\n1.0\r\n\r\n-1D-1 # h1\r\n2.5e-3".encode("utf-16"),
        "1 -0.1 0.0025",
        "1,0;-0,1;0,0025",
    ],
)
def test_moments(content):
    assert read_moments(save(content)).tolist() == MOMENTS
    data = read(save(CLEAN, "table"), moments="g.dat")[1]
    assert data.exact_moments.tolist() == [MOMENTS]


@pytest.mark.parametrize("first", ["n/a", "#DIV/0!", "about 1.0", "nan", "1.0x"])
def test_a_faulty_first_moment_is_not_taken_for_a_title(first):
    with pytest.raises(InputError, match="line 1"):
        read_moments(save(f"{first}\n0\n2\n0\n"))


TOML = (
    "[basic]\nN_real = 100\nw_max = 10\neta = 0.01\nsum_rule = 1.0\nH_max = 5\niter_tol = 9\n"
    "lambda = 1e-5\n[option]\nmesh = :log\n"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_parameters(encoding):
    found = read_parameters(save(TOML.replace("\n", "\r\n").encode(encoding)))
    assert (found.n_real, found.w_max, found.lam, found.mesh) == (100, 10.0, 1e-5, "log")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("H_max", "Hmax", "Is it H_max"),
        ("eta = 0.01", "", "lacks eta"),
        ("0.01", "0,01", "not valid TOML.*line 4"),
        ("0.01", '"0.01"', "without quotes"),
        ("0.01", "-0.01", "above zero"),
        ("= 100", "= 99.5", "whole number"),
        ("mesh = :log", "eta = 1", "twice"),
    ],
)
def test_faulty_parameters(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_parameters(save(TOML.replace(old, new)))


PIECES = [*'0123456789.,;-+eD \t\n\r#"()[]=j\0', "nan", "inf", "e999", "e-999", "1e308", "9" * 500]


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(PIECES)) + text[at + draw(st.integers(0, 30)) :]
    return text.encode()


CELLS = st.sampled_from(["0", "1", "-1", "3", "1e-320", "1e308", "-1e308", "nan", "0.5", "-2.5"])
GRIDS = st.integers(1, 7).flatmap(lambda n: st.lists(st.lists(CELLS, min_size=n, max_size=n)))
ANY_BYTES = st.one_of(
    st.binary(),
    st.lists(st.sampled_from(PIECES), max_size=60).map(lambda pieces: "".join(pieces).encode()),
    GRIDS.map(lambda rows: "\n".join(map(" ".join, rows)).encode()),
    *map(damaged, (CLEAN, SAME["commas"], SAME["decimal commas"], TOML, "1\n0\n2.5\n")),
)


@settings(max_examples=300)
@example(content=b"0e")
@given(ANY_BYTES)
def test_any_bytes_give_data_or_a_refusal(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any"
    path.write_bytes(content)
    checks = (
        lambda: np.all(np.diff(read(path)[1].wn, prepend=0) > 0),
        lambda: all(isinstance(h, Fraction) for h in read_moments(path)),
        lambda: read_parameters(path).eta > 0,
    )
    for check in checks:
        try:
            assert check()
        except InputError as refusal:
            assert "\n" not in str(refusal)


@pytest.mark.parametrize("piece", ["1", "1,", "(", " ", '"', "#", "-", "1e", "\r", "(1,", "a 1"])
def test_a_long_repetition_is_refused_without_a_hang(piece):
    assert_refused(save(piece * 50_000 + "x"), ".")


def test_both_signs_are_folded_exactly():
    rows = ["-0.9 -0.1 0.9", "-0.3 -1 1.50000000000000000000002", "0.3 -1 -1.5", "1.5 -0.04 -0.6"]
    Path("g.dat").write_text("\n".join(rows))
    _, data = read("g.dat")
    folded = [("-1", "-1.50000000000000000000001"), ("-0.1", "-0.9"), ("-0.04", "-0.6")]
    assert data.exact_wn.tolist() == [Fraction(w, 10) for w in (3, 9, 15)]
    assert data.exact_g[0].tolist() == [list(map(Fraction, pair)) for pair in folded]
