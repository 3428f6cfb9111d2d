"""The part of a surface that values at its vertices pick."""

import dataclasses
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._advice import worded
from .._data import Mesh, Region, Source, clean_mesh, solid_region, warn
from .._errors import InputError
from .format import check_file, reading
from .gifti import is_gifti, read_gifti
from .text import number, plain_numbers, read_text

MASK_OPTIONS = ("mask", "label")

_NAME = "values at vertices"
# FreeSurfer's files of one number for each vertex, such as lh.thickness, have no suffix in common.
_MORPH_MAGIC = b"\xff\xff\xff"


def surface_or_solid(
    source: Source,
    vertices: NDArray,
    triangles: NDArray,
    *,
    surface: bool = False,
    largest: bool = False,
    mask: Path | NDArray | None = None,
    label: Sequence[int] | None = None,
) -> Region | Mesh:
    """Return the solid inside triangles, or those whose corners `mask` all keeps."""
    if mask is None:
        if label is not None:
            raise InputError(
                worded(
                    "`label` does not apply to $path, whose vertices have none. Give a file of "
                    "their labels as `mask`.",
                    path=source.path,
                )
            )
        return (clean_mesh if surface else solid_region)(
            source, vertices, triangles, largest=largest
        )
    is_kept = _kept_vertices(source.path, mask, label, len(vertices))
    kept = triangles[is_kept[triangles].all(axis=1)]
    if len(kept) == 0:
        raise InputError(
            f"The mask keeps {is_kept.sum():,} vertices of {source.path}, and no whole triangle. "
            "Give another mask or label."
        )
    mesh = clean_mesh(source, vertices, kept, largest=largest)
    note = f"The mask keeps {is_kept.sum():,} of {len(vertices):,} vertices."
    if alone := is_kept.sum() - len(np.unique(kept)):
        note += f" Left out those in no whole triangle: {alone:,}."
    return dataclasses.replace(mesh, notes=(note, *mesh.notes))


def _kept_vertices(
    surface: Path, mask: Path | NDArray, label: Sequence[int] | None, count: int
) -> NDArray[np.bool_]:
    name = mask if isinstance(mask, Path) else "The mask"
    values = np.squeeze(_read_values(mask, count) if isinstance(mask, Path) else mask)
    if values.shape != (count,) or values.dtype.kind not in "biuf":
        raise InputError(
            f"{name} holds {' x '.join(f'{side:,}' for side in values.shape) or 1} values, and "
            f"{surface} has {count:,} vertices. Give one number for each vertex of this surface."
        )
    if label is None:
        if np.any(values < 0):
            warn(surface, "Some values of the mask are negative. Kept the vertices above 0.")
        return values > 0
    for missing in set(label) - set(values.tolist()):
        raise InputError(
            f"{name} has no label {missing}. Its values range from {np.nanmin(values):g} to "
            f"{np.nanmax(values):g}."
        )
    return np.isin(values, label)


def _read_values(path: Path, count: int) -> NDArray:
    import nibabel

    check_file(path)
    name = path.name.lower()
    if is_gifti(path):
        arrays = read_gifti(path, _NAME).darrays
        with reading(path, _NAME):
            return np.stack([array.data for array in arrays])
    if name.endswith(".label"):
        return _labelled(path, count)
    # nibabel raises a bare Exception on a damaged annotation.
    with reading(path, _NAME, Exception), warnings.catch_warnings(action="ignore"):
        if name.endswith(".annot"):
            # A vertex with no label has -1, and the first label is "unknown".
            return np.maximum(nibabel.freesurfer.read_annot(path)[0], 0)
        if name.endswith(".npy"):
            return np.array(np.lib.format.open_memmap(path, mode="r"))
        if name.endswith((".mgh", ".mgz")):
            return np.asarray(nibabel.MGHImage.from_filename(path).dataobj)
        with path.open("rb") as stream:
            if stream.read(len(_MORPH_MAGIC)) == _MORPH_MAGIC:
                return nibabel.freesurfer.read_morph_data(path)
    rows = _rows(path)
    # A column may have a heading.
    return _numbers(path, [word for row in rows[number(rows[0][0]) is None :] for word in row])


def _labelled(path: Path, count: int) -> NDArray[np.bool_]:
    """Read a FreeSurfer label: a count, and a row for each vertex that starts with its index."""
    claimed, *listed = _numbers(path, [row[0] for row in _rows(path)])
    if claimed != len(listed):
        raise InputError(
            f"{path} claims {claimed:g} vertices and lists {len(listed)}. Copy it again."
        )
    is_listed = np.isin(np.arange(count), listed)
    if is_listed.sum() < len(set(listed)):
        raise InputError(
            f"{path} lists vertices that a surface of {count:,} lacks. Give this surface's label."
        )
    return is_listed


def _rows(path: Path) -> list[list[str]]:
    lines = plain_numbers(read_text(path, _NAME)).replace('"', "").split("\n")
    words = (line.partition("#")[0].replace(";", " ").split() for line in lines)
    if not (rows := [row for row in words if row]):
        raise InputError(f"{path} holds no values. Give one number for each vertex.")
    return rows


def _numbers(path: Path, words: list[str]) -> NDArray[np.float64]:
    # A word with one comma has a decimal comma, and one with more is a row of a table.
    cells = [c for word in words for c in (word.split(",") if word.count(",") > 1 else [word])]
    truths = {"true": 1.0, "false": 0.0}
    values = [truths.get(cell.lower(), number(cell.rstrip(","))) for cell in cells]
    if None in values:
        raise InputError(
            f"{path} has {cells[values.index(None)]!r:.30}, which is no number. Mend it."
        )
    return np.array(values, np.float64)
