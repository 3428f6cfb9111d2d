"""The atoms of a PDB or mmCIF file: their elements, and which of them belong to the molecule."""

import collections
import re
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data import warn
from ..format import reading

AtomRecords = tuple[NDArray[np.float64], list[str], list[str]]
"""Positions, the symbols of the elements, and notes on what was left out."""

# The names of the PDB, GROMACS, AMBER, CHARMM and Desmond. Three columns cut TIP3 to TIP.
_WATER = re.compile(
    r"HOH|DOD|[HD]2O|OH2|HO[45]|WAT|SOL|TIP.*|TP[345]|T[345][PE].?|SPC.?|OPC3?|SWM4?"
)
# Some of those names are also ligands' codes. Water has only O, H and the massless sites of models.
_WATER_SITE = re.compile(r"\d*([OHDM]|EP|LP)", re.IGNORECASE)
_CHARMM_IONS = {"SOD": "NA", "POT": "K", "CLA": "CL", "CAL": "CA", "CES": "CS", "LIT": "LI"}
_ORGANIC = "HCNOSP"
# These seldom stand for an organic atom and its place in a residue, as CA, CD, NE and HG do.
_PLAIN_SYMBOLS = ("CL", "CU", "SE", "SI")
# A record's position ends at this column, and its element takes the two after the next.
_POSITION_END, _ELEMENT_START = 54, 76


def structure_atoms(gemmi: ModuleType, path: Path, text: str, kind: str) -> AtomRecords:
    """Return the atoms of the first model and conformation, without water."""
    with reading(path, kind, RuntimeError, IndexError):
        if re.search(r"^\s*data_", text, re.MULTILINE | re.IGNORECASE):
            blocks = gemmi.cif.read_string(text)
            structure = gemmi.make_structure_from_block(blocks[0])
            notes = [f"Took the first of {len(blocks)} data blocks."] if len(blocks) > 1 else []
            is_whole = True
        else:
            text, *later = re.split(r"(?<=\nEND)(?=\s)", text, maxsplit=1)
            completed, notes = _with_elements(gemmi, path, text)
            structure = gemmi.read_pdb_string(completed)
            is_whole = bool(re.search(r"^(END|MASTER|CONECT)", text, re.MULTILINE))
            if count := len(re.findall(r"^(ATOM|HETATM)", "".join(later), re.MULTILINE)):
                notes.append(f"Left out the atoms after the first END record: {count:,}.")
        if len(structure) == 0 or structure[0].count_atom_sites() == 0:
            raise ValueError("it has no atom records")
    if not is_whole:
        warn(path, "The file has no END record, so it may be truncated. Took the atoms it has.")
    if len(structure) > 1:
        notes.append(f"Took the first of {len(structure)} models.")
    residues = [(chain.name, residue) for chain in structure[0] for residue in chain]
    dry = [(chain, residue) for chain, residue in residues if not _is_water(residue)]
    atoms, count = _first_conformation(dry), sum(len(residue) for _, residue in dry)
    if water := structure[0].count_atom_sites() - count:
        notes.append(f"Left out the atoms of water: {water:,}.")
    if len(atoms) < count:
        notes.append(f"Left out the atoms of alternative conformations: {count - len(atoms):,}.")
    return np.array([a.pos.tolist() for a in atoms]), [a.element.name for a in atoms], notes


def _is_water(residue: Any) -> bool:
    if not _WATER.fullmatch(residue.name.upper()):
        return False
    return residue.is_water() or all(_WATER_SITE.match(atom.name) for atom in residue)


def _first_conformation(residues: list[tuple[str, Any]]) -> list[Any]:
    """Drop only atoms that are flagged as alternatives. gemmi drops any whose name comes again."""
    first_residue: dict[tuple, tuple[str, str]] = {}
    kept = []
    for chain, residue in residues:
        place = (chain, residue.segment, str(residue.seqid))
        # Some programs flag only the second location of an atom.
        flags = {atom.name: "A" for atom in residue if not atom.has_altloc()}
        for atom in residue:
            if atom.has_altloc():
                name, flag = first_residue.setdefault(place, (residue.name, atom.altloc))
                if name == residue.name:
                    flag = flags.setdefault(atom.name, atom.altloc)
                if atom.altloc != flag:
                    continue
            kept.append(atom)
    return kept


def _with_elements(gemmi: ModuleType, path: Path, text: str) -> tuple[str, list[str]]:
    """Fill in missing elements. gemmi would trust the alignment of names, which many ignore."""
    lines = text.split("\n")
    records = [
        i
        for i, line in enumerate(lines)
        if line.upper().startswith(("ATOM", "HETATM")) and len(line) >= _POSITION_END
    ]
    bare = [i for i in records if not lines[i][_ELEMENT_START:][:2].strip().isalpha()]
    if not bare:
        return text, []
    # The standard starts a name in its second column, unless the element has two letters.
    is_aligned = any(lines[i][12] == " " != lines[i][13] for i in records)
    is_aligned &= not any(lines[i][12:14] == "  " for i in records)
    members = collections.defaultdict(set)
    for i in records:
        members[lines[i][17:20]].add(lines[i][12:16].strip())
    doubtful = {}
    for i in bare:
        name, residue = lines[i][12:16], lines[i][17:20]
        symbol, other = _element(gemmi, name, residue.strip(), members[residue], is_aligned)
        lines[i] = f"{lines[i][:_ELEMENT_START]:{_ELEMENT_START}}{symbol:>2}"
        if other:
            doubtful[name.strip()] = f"{name.strip()} as {symbol.title()} and not {other.title()}"
    if doubtful:
        warn(
            path,
            f"The file names no elements. Took {', '.join(list(doubtful.values())[:5])}. To "
            "choose, put each atom's element in columns 77 and 78.",
        )
    return "\n".join(lines), [f"Took the elements of {len(bare):,} atoms from their names."]


def _element(
    gemmi: ModuleType, name: str, residue: str, members: set[str], is_aligned: bool
) -> tuple[str, str]:
    """Return the element that an atom's name stands for, and any other that is plausible."""
    letters = (re.findall("[A-Za-z]+", name) or ["X"])[0]
    one, two = letters[0].upper(), letters[:2].upper()
    if len(members) == 1 and residue in _CHARMM_IONS and letters == residue:
        return _CHARMM_IONS[residue], ""
    if one == two or gemmi.Element(two).atomic_number == 0:
        return one, ""
    if (len(members) == 1 and residue.upper().startswith(two)) or letters[1].islower():
        return two, ""
    known = gemmi.find_tabulated_residue(residue)
    is_polymer = known is not None and (known.is_amino_acid() or known.is_nucleic_acid())
    if (is_polymer or {"N", "CA", "C"} <= members) and one in _ORGANIC:
        return two if two in _PLAIN_SYMBOLS else one, ""
    if one not in _ORGANIC:
        return two, ""
    if is_aligned and len(name.strip()) < len(name):
        return (two, "") if name[0].isalpha() else (one, two if two in _PLAIN_SYMBOLS else "")
    if two in _PLAIN_SYMBOLS:
        return two, ""
    return one, two if len(letters) == 2 and len(name.strip()) < len(name) else ""
