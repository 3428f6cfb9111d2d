import json
from pathlib import Path

import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._io import JournalFile, read_spectrum

DATA = Path(__file__).parent / "data"
N, T = [5.78, 14.68, 1026.37], [3.39, 3.39]


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8", **options):
        path = tmp_path / "values.csv"
        path.write_bytes(text.encode(encoding))
        return read_spectrum(path, **options)

    return call


def listed(spectrum):
    return {name: values.tolist() for name, values in spectrum.values.items()}


@pytest.mark.parametrize(
    "text",
    [
        "5.78\n14.68\n1026.37\n",
        "5,78\r\n14,68\r\n1026,37\r\n",
        "5,78\n14,68\n1.026,37",
        "5.78, 14.68, 1026.37",
        "```csv\n5.78\n14.68\n1026.37\n```",
        "Drum 3\nAuthor n/a\n5.78\n14.68\n1026.37",
        "5,78 14,68 1026,37",
        "[5.78,\n 14.68, 1026.37]",
        "My drum, 2 May\n\neigenvalue\n5.78\n\n14.68\n# checked\n1.02637E+03",
        'n,lambda_n\n1,5.78\n2,14.68\n3,"1,026.37"',
        "Mode;Wert\n1;5,78\n2;14,68\n3;1 026,37\n;\n",
    ],
)
def test_one_set_as_people_write_it(read, text):
    assert listed(read(text)) == {"N": N}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "N,T\n5.78,3.39\n14.68,3.39\n1026.37,\n",
        "Größen;;\nNr;Neumann;Dirichlet\n1;3,39;5,78\n2;3,39;14,68\n3;;1026,37\n",
        "N (1/m²)\tT (1/m²)\n5.78\t0\n14.68\t3.39\n1026.37\t3.39\n",
        "N,T,remark\n1/m2,1/m2,\n5.78,3.39,faint\n14.68,3.39,\n1026.37,,\n",
        "N,5.78,14.68,1026.37\nT,3.39,3.39\n",
        json.dumps({"dim": 2, "N": N, "T": T}),
    ],
)
def test_two_sets_in_any_layout_and_encoding(read, text, encoding):
    assert listed(read(text, encoding)) == {"N": N, "T": T}


def test_sets_name_bare_columns_or_choose_among_named_ones(read):
    assert listed(read("3.39 5.78\n3.39 14.68", sets="TN")) == {"T": T, "N": N[:2]}
    assert listed(read("N,T\n5.78,3.39\n14.68,3.39", sets="T")) == {"T": T}


def test_the_table_of_the_spectrum_command_is_read_with_its_errors(read):
    spectrum = read("#  N  error  T  error\n1 5.78 1e-3 3.39 2e-3\n2 14.68 1e-3 3.39 4e-3")
    assert listed(spectrum) == {"N": N[:2], "T": T}
    assert spectrum.error["T"].tolist() == [2e-3, 4e-3]


def test_frequencies_become_eigenvalues(read):
    # A unit square with a wave speed of 2 sounds at √(m² + n²).
    spectrum = read(f"f (Hz)\n{2**0.5}\n{5**0.5}", wave_speed=2.0)
    np.testing.assert_allclose(spectrum.values["N"], np.pi**2 * np.array([2, 5]))


def test_a_heading_that_could_be_the_first_value_is_noted(read):
    assert "line 1, 'about 5.78', as a heading" in read("about 5.78\n14.68\n26.4").notes[0]


def test_commas_that_could_group_thousands_are_noted(read):
    assert "decimal marks" in read("5,783\n14,682").notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row of numbers"),
        ("PK\3\4\0\0", "Save a spreadsheet as CSV"),
        ("5.78\nn/a\n26.4", "Line 2 has 'n/a'"),
        ("n/a\n14.68\n26.4", "Line 1 has 'n/a'"),
        ("5.78\n#DIV/0!\n26.4", "Line 2 has '#DIV/0!'"),
        ("N,T\n#N/A,3.39\n14.68,3.39", "Line 2 has '#N/A'"),
        ("N,T\nabout 5.78,3.39\n14.68,3.39", "Line 2 has 'about 5.78'"),
        ("N,5.78*,14.68,26.4\nT,3.39,3.39", r"Line 1 has '5\.78\*'"),
        ("N,T\n5.78,3.39\n,3.39\n26.4,9.3", "Line 3 has a gap"),
        ("5.78,3.39\n14.68,3.39", "`sets`"),
        ("1,6\n2,15\n3,15", "one number or a row of two"),
        ("Frequency\n440\n700", "`wave_speed`"),
        ('{"dim": 2, "N": [5.78, ', "not valid JSON"),
        ('{"format": 2, "N": [5.78]}', "format 2"),
        ('{"dim": 2, "N": [5.78, null]}', "Value 2 of N"),
        ('{"dim": 2}', "no list"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, message):
    with pytest.raises(jh.InputError, match=message):
        read(text)


def test_stored_files_of_format_1_open():
    spectrum = read_spectrum(DATA / "fit_format_1.json")
    assert (spectrum.dim, spectrum.betti, list(spectrum.values)) == (2, [1, 0, 0], ["N"])
    assert JournalFile(DATA / "journal_format_1.npz")["solve"].tolist() == [[5.78, -11.57]]


def test_a_foreign_journal_is_refused(tmp_path):
    (tmp_path / "journal.npz").write_text("notes")
    with pytest.raises(jh.InputError, match="not the journal"):
        JournalFile(tmp_path / "journal.npz")
