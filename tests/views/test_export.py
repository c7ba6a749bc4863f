import subprocess

import numpy as np
import pytest
from made_up_results import OMEGA, WEIGHTS, made_up, saved, with_k
from runs import cli, program, refusal

from nevbatch._views import spectra, sums


@pytest.fixture
def export(tmp_path, monkeypatch):
    for module in (spectra, sums):
        monkeypatch.setattr(module, "BLOCK_VALUES", 40)

    def text(result, *flags):
        path = saved(result, tmp_path / "out.h5")
        assert cli("export", path, "-o", tmp_path / "out.dat", "--overwrite", *flags) == 0
        return (tmp_path / "out.dat").read_text(encoding="utf-8")

    return text


def numbers(text):
    return np.loadtxt(text.splitlines())


def test_each_chosen_spectrum_is_a_labelled_block_with_every_digit(export):
    result = made_up(failed=[(1, 3, 2)])
    blocks = export(result, "--spin", "down", "--k", "0,3", "--orbital", "px,py").split("\n\n\n")
    green = result.green
    columns = np.broadcast_arrays(
        OMEGA, result.rho, result.lower, result.upper, green.real, green.imag
    )
    expected = np.stack(columns, axis=-1)[1, [0, 3], 1:].reshape(4, OMEGA.size, 6)
    np.testing.assert_array_equal([numbers(block) for block in blocks], expected)
    assert blocks[3].startswith("# index 3: spin=down, k=3, orbital=py, status NOT_FINITE\n")


def test_a_single_spectrum_keeps_its_weight_in_electronvolts(export):
    result = made_up((), unit="Ha")
    text = export(result, "--hartree-to-ev")
    omega, rho, *_, imaginary = numbers(text).T
    assert omega[0] / OMEGA[0] == pytest.approx(27.2114, abs=1e-4)
    assert np.trapezoid(rho, omega) == pytest.approx(np.trapezoid(result.rho, OMEGA))
    np.testing.assert_allclose(imaginary, -np.pi * rho)
    assert "1: omega (eV); 2: rho (1/eV)" in text and "eta = 0.272 eV" in text


def test_the_map_has_one_scan_for_each_k(export):
    k = np.linspace(-1, 3, 5)
    result = with_k(made_up(failed=[(0, 1, 0)]), points=k[:, None])
    scans = [numbers(scan) for scan in export(result, "--view", "map").split("\n\n")]
    expected = np.broadcast_arrays(k[:, None], OMEGA, result.rho.sum(axis=(0, 2)))
    np.testing.assert_allclose(scans, np.stack(expected, axis=-1))


def test_the_density_has_a_column_for_each_channel(export):
    result = made_up()
    text = export(result, "--view", "dos", "--spin", "up", "--window", 0, 9)
    orbitals = np.average(result.rho[0], axis=0, weights=WEIGHTS)
    expected = np.column_stack([OMEGA, orbitals.sum(axis=0), *orbitals])[OMEGA >= 0]
    np.testing.assert_allclose(numbers(text), expected)
    assert "2: total; 3: spin=up, orbital=s;" in text


def test_gnuplot_counts_the_blocks_as_the_comments_do(export, tmp_path):
    result = made_up(failed=[(0, 0, 1)])
    assert "# index 4: spin=up, k=1, orbital=px" in export(result)
    script = "set print '-'; stats 'out.dat' index 4 using 2 nooutput; print STATS_sum"
    printed = subprocess.check_output([program("gnuplot"), "-e", script], cwd=tmp_path, text=True)
    assert float(printed) == pytest.approx(result.rho[0, 1, 1].sum())


def test_refusals_leave_nothing_behind(tmp_path, capsys):
    path = saved(made_up(), tmp_path / "out.h5")
    before, command = path.read_bytes(), ("export", path, "-o", tmp_path / "out.dat")
    assert "is the input" in refusal(capsys, "export", path, "-o", path, "--overwrite")
    assert "spectrum, map, dos" in refusal(capsys, *command, "--view", "diagnostics")
    assert "leave out --along" in refusal(capsys, *command, "--along", "k")
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before
