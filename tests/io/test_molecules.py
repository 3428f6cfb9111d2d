import sys

import gemmi
import numpy as np
import pytest

import jaxhodge as jh

pytestmark = pytest.mark.filterwarnings("error::jaxhodge.JaxhodgeWarning")

# Neighbours are 2.5 Å apart, and the middle is as far from each: a ring at the radius 1.7 Å.
ANGLES = np.arange(6) * np.pi / 3
RING = np.round(2.5 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES]), 3)
XYZ = "6\n\n" + "".join(f"C {x} {y} {z}\n" for x, y, z in RING)


def atom(number, position, name="C", residue="GLY", alternative=" "):
    place = "".join(f"{x:8.3f}" for x in position)
    start = f"ATOM  {number:5}  {name:3}{alternative}{residue} A{number:4}"
    return f"{start}    {place}  1.00  0.00{name:>12}\n"


PDB = "".join(atom(i + 1, p, alternative="A") for i, p in enumerate(RING))
PDB += atom(6, (9, 9, 9), alternative="B") + atom(7, (0, 0, 0), "O", "HOH") + "END\n"


@pytest.fixture
def load(tmp_path):
    def save_and_load(name, text, encoding="utf-8", **options):
        (tmp_path / name).write_text(text, encoding=encoding, newline="\r\n")
        return jh.load(tmp_path / name, **options)

    return save_and_load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_formats_agree_without_water_and_alternatives(load, encoding):
    structure = gemmi.read_pdb_string(PDB)
    structure.setup_entities()
    texts = {"a.xyz": XYZ, "a.pdb": PDB, "a.cif": structure.make_mmcif_document().as_string()}
    for name, text in texts.items():
        region = load(name, text, encoding)
        assert (region.betti, region.units) == ((1, 1, 0, 0), "angstrom")
        np.testing.assert_allclose(region.shape.centers, np.unique(RING, axis=0), atol=1e-12)
        np.testing.assert_array_equal(region.shape.radii, 1.7)


@pytest.mark.parametrize(("radius", "betti"), [(1, (6, 0)), (1.26, (1, 1)), (2.6, (1, 0))])
def test_radius(load, radius, betti):
    assert load("a.xyz", XYZ, radius=radius).betti[:2] == betti


def test_gaussians_bridge_a_narrow_gap(load):
    assert load("a.xyz", XYZ, radius=1.2, gaussian=True).betti == (1, 1, 0, 0)


def test_largest_and_volume(load):
    region = load("a.xyz", "3\n\nC 0 0 0\n6 0 0 1\nO 9 0 0\n", radius=1, largest=True)
    assert region.volume == pytest.approx(9 * np.pi / 4, rel=0.01)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.xyz", XYZ[:60], "truncated"),
        ("a.xyz", XYZ.replace("C", "Qq"), "unknown element"),
        ("a.xyz", XYZ.replace("2.5 0.0", "nan 0.0"), "no position"),
        ("a.pdb", PDB[:120], "truncated"),
        ("a.pdb", "<html>Not found</html>", "misnamed"),
        ("a.cif", "data_a\nloop_\n_a.x\n_a.y\n1 2 3", "truncated"),
    ],
)
def test_damage(load, name, text, message):
    with pytest.raises(jh.InputError, match=message):
        load(name, text)


def test_missing_library_names_its_extra(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "gemmi", None)
    with pytest.raises(jh.InputError, match=r"\[molecules\]"):
        load("a.pdb", PDB)


def test_crambin_is_the_same_in_both_formats(shared_file):
    first, second = (jh.load(shared_file(name)) for name in ("1crn.pdb", "1CRN.cif"))
    np.testing.assert_array_equal(first.shape.centers, second.shape.centers)
    np.testing.assert_array_equal(first.shape.radii, second.shape.radii)
    assert (first.grid, first.betti) == (second.grid, second.betti)


def records(*atoms):
    """Return a PDB file without elements. Each atom is its columns 13 to 26."""
    lines = [
        f"ATOM  {i:5} {text:14}    {4.0 * i:8.3f}{0:8.3f}{0:8.3f}" for i, text in enumerate(atoms)
    ]
    return "\n".join([*lines, "END\n"])


@pytest.mark.parametrize(
    ("atoms", "kept"),
    [
        ([" C   UNL A   1"] * 3, [0, 1, 2]),
        ([" C   GLY A   1", " C   ALA A   1"], [0, 1]),
        ([" C  AUNL A   1", " C  BUNL A   1"] * 2, [0, 2]),
        ([" C  ASER A   1", " C  BPRO A   1", " N  BPRO A   1", " C  BGLY A   2"], [0, 3]),
        ([" C   SER A   1", " C  BSER A   1"], [0]),
        ([" C   UNL A   1", " OW  SOL A   2", " MW  SOL A   2", " OH2 TIP3W   3"], [0]),
        ([" C1  SPC A   1", " O1  SPC A   1"], [0, 1]),
    ],
)
def test_only_water_and_flagged_atoms_are_left_out(load, atoms, kept):
    region = load("a.pdb", records(*atoms))
    assert (region.shape.centers[:, 0] / 4).tolist() == kept
    assert any("Left out" in note for note in region.notes) == (len(kept) < len(atoms))


@pytest.mark.parametrize(
    ("atoms", "symbols"),
    [
        (
            ["CA   SER", "HG   SER", "OG   SER", "CA    CA", "CL1  LIG", "SE   MSE"],
            "C H O Ca Cl Se",
        ),
        ([" CA  GLY", "1HB  ALA", "HG11 VAL", "FE   HEM", " NA  HEM", " SOD SOD"], "C H H Fe N Na"),
    ],
)
def test_elements_come_from_names(load, atoms, symbols):
    radii = [gemmi.Element(symbol).vdw_r for symbol in symbols.split()]
    np.testing.assert_allclose(load("a.pdb", records(*atoms)).shape.radii, radii, rtol=1e-6)


def test_a_name_that_could_be_a_metal(load):
    with pytest.warns(jh.JaxhodgeWarning, match="CD as C and not Cd"):
        assert load("a.pdb", records("CD   LIG", "C1   LIG")).shape.radii.tolist() == [1.7, 1.7]


def test_frames_after_the_end_are_counted(load):
    assert "Left out the atoms after the first END record: 8." in load("a.pdb", PDB + PDB).notes


@pytest.mark.parametrize("title", ["", "A ring\n"])
def test_atoms_without_a_count(load, title):
    region = load("a.xyz", title + XYZ[3:])
    assert (len(region.shape.radii), region.betti, region.units) == (6, (1, 1, 0, 0), "angstrom")
