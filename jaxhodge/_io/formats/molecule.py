"""Molecules in the PDB, mmCIF and XYZ formats. Lengths are in ångströms."""

import itertools
import re
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import POINT_OPTIONS, Region, Source, ball_region, point_region, require
from ..._errors import InputError
from ..format import Format, refuse_options
from ..text import number, plain_numbers, read_points, read_text
from .atom_records import AtomRecords, structure_atoms

_NAME = "a molecule"
_LAST_ELEMENT = 118
# With more atoms than this, a default grid has under four cells across each.
_LARGE_MOLECULE = 150
_PROBE_ADVICE = (
    "So many balls leave crevices that no affordable grid resolves. `probe=1.4` takes the surface "
    "that water meets, whose values have far smaller errors."
)
# Each entry has a name, a type and a number of columns.
_PROPERTIES = re.compile(r"""(?i)(?<!\S)Properties\s*=\s*["']?((?:[^\s:]+:[SRIL]:\d+:?)+)""")
_ATOM_LINE = re.compile(r"^[ \t]*[A-Za-z]{1,2}\d*([ \t]+[-+]?[\d.][-+\d.,eE]*){3}(\s|$)")


def read(
    source: Source,
    *,
    radius: float | None = None,
    gaussian: bool = False,
    probe: float | None = None,
    largest: bool = False,
) -> Region:
    """Read the atoms of the first model, without water, as balls or within a smoother surface."""
    path = source.path
    if gaussian and probe is not None:
        raise InputError(worded("`gaussian` and `probe` each name a surface. Give only one."))
    text = read_text(path, _NAME)
    is_xyz = ".xyz" in path.name.lower()[-7:]
    if is_xyz and not re.match(r"\s*\d+[ \t]*\n", text) and not _lists_atoms(text):
        # Scanners give the same suffix to bare coordinates.
        refuse_options(source, "a cloud of points", POINT_OPTIONS)
        points, notes = read_points(path, text)
        return point_region(source, points, notes, radius=radius, largest=largest)

    gemmi = require("gemmi", "molecules", path)
    centers, symbols, notes = (
        _xyz_atoms(gemmi, path, text) if is_xyz else structure_atoms(gemmi, path, text, _NAME)
    )
    if len(centers) == 0:
        raise InputError(f"{path} has no atoms but water's. Give a file with the molecule itself.")
    if not np.isfinite(centers).all():
        raise InputError(f"Some atoms of {path} have no position. Remove them.")
    radii = _radii(gemmi, path, symbols) if radius is None else np.full(len(centers), radius)
    # The order of the atoms then has no effect, and one that is listed twice counts once.
    atoms = np.unique(np.column_stack([centers, radii]), axis=0)
    if len(atoms) < len(centers):
        notes.append(f"Left out repeated atoms: {len(centers) - len(atoms):,}.")
    kind = "the Gaussian surface" if gaussian else "the union of the balls"
    if probe is not None:
        kind = f"the solvent-excluded surface, for a probe of radius {probe:g},"
    elif not gaussian and radius is None and len(atoms) > _LARGE_MOLECULE:
        notes.append(worded(_PROBE_ADVICE))
    sizes = "van der Waals radii" if radius is None else f"a radius of {radius:g}"
    notes = [f"Took {kind} of {len(atoms):,} atoms, with {sizes}.", *notes]
    return ball_region(
        source,
        atoms[:, :3],
        atoms[:, 3],
        "angstrom",
        notes,
        gaussian=gaussian,
        probe=probe,
        largest=largest,
    )


def _lists_atoms(text: str) -> bool:
    """Return whether most lines are a symbol and a position. Points may be named P1, P2, P3."""
    lines = [line for line in plain_numbers(text).split("\n") if line.strip()]
    names = [line.split()[0] for line in lines if _ATOM_LINE.match(line)]
    is_serial = len(names) > 1 and all(re.fullmatch(r"[Pp][Tt]?\d+", name) for name in names)
    return 2 * len(names) >= max(len(lines), 1) and not is_serial


def _xyz_atoms(gemmi: ModuleType, path: Path, text: str) -> AtomRecords:
    """Read any count and line of comment, and a symbol and a position for each atom."""
    lines = list(enumerate(plain_numbers(text).split("\n"), start=1))
    first, top = next((index, line) for index, line in lines if line.strip())
    notes, element, start = [], 0, 1
    if top.strip().isdecimal():
        element, start = _columns(path, lines[first][1])
        rows = [(index, line.split()) for index, line in lines[first + 1 :] if line.strip()]
        count = int(top)
    else:
        has_title = not _ATOM_LINE.match(top) and len(re.findall(r"\d\.\d", top)) < 2
        rows = [(i, line.split()) for i, line in lines[first - 1 + has_title :] if line.strip()]
        count = len(rows)
        below = f" below the title on line {first}" if has_title else ""
        notes.append(f"The file has no count of atoms, so took every line{below} as one.")
    if len(rows) < count or count == 0:
        raise InputError(
            f"{path} claims {count:,} atoms and lists {len(rows):,}, so it is truncated or lacks "
            "the comment on its second line. Copy it again."
        )
    if len(rows) > count and not (len(rows[count][1]) == 1 and rows[count][1][0].isdecimal()):
        raise InputError(f"Line {rows[count][0]} of {path} is past its {count:,} atoms. Remove it.")
    centers, symbols = [], []
    for index, cells in rows[:count]:
        position = [number(cell) for cell in cells[start : start + 3]]
        if len(position) < 3 or None in position or len(cells) <= element:
            raise InputError(
                f"Line {index} of {path} is not an element and three numbers. Mend it."
                + " The file may be truncated." * (index == rows[-1][0])
            )
        symbol = cells[element]
        centers.append(position)
        if symbol.isdecimal() and int(symbol) <= _LAST_ELEMENT:
            symbol = gemmi.Element(int(symbol)).name
        symbols.append(symbol.rstrip("0123456789"))
    if len(rows) > count:
        notes.append("Took the first of several frames.")
    return np.array(centers, dtype=np.float64), symbols, notes


def _columns(path: Path, comment: str) -> tuple[int, int]:
    """Return the columns of the element and of x, which an extended XYZ file's comment gives."""
    if not (found := _PROPERTIES.search(comment)):
        return 0, 1
    names, counts = zip(*re.findall(r"([^:]+):\w:(\d+)", found[1].lower()), strict=True)
    starts = dict(zip(names, itertools.accumulate(map(int, counts), initial=0), strict=False))
    element, position = (
        next((starts[name] for name in spellings if name in starts), None)
        for spellings in (("species", "z", "element", "symbols", "numbers"), ("pos", "positions"))
    )
    if element is None or position is None:
        lacking = "species:S:1" if element is None else "pos:R:3"
        raise InputError(f"The Properties of {path} lack {lacking}. Save it with that column.")
    return element, position


def _radii(gemmi: ModuleType, path: Path, symbols: list[str]) -> NDArray[np.float64]:
    elements = {symbol: gemmi.Element(symbol) for symbol in set(symbols)}
    for symbol, element in elements.items():
        if element.atomic_number == 0 or len(symbol) > 2:
            raise InputError(
                worded(
                    "$path has an atom of the unknown element $symbol. Mend it, or give one "
                    "`radius` for all atoms.",
                    path=path,
                    symbol=f"{symbol!r:.20}",
                )
            )
    # gemmi holds 32-bit floats of a table with two decimals.
    return np.round([elements[symbol].vdw_r for symbol in symbols], 2)


FORMAT = Format(
    name=_NAME,
    suffixes=tuple(
        suffix + packing
        for suffix in (".pdb", ".ent", ".cif", ".mmcif", ".xyz")
        for packing in ("", ".gz")
    ),
    options=(*POINT_OPTIONS, "gaussian", "probe"),
    read=read,
)
