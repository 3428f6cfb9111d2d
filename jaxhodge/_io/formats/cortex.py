"""Surfaces in the GIFTI and FreeSurfer formats. Lengths are in millimetres."""

import contextlib
import dataclasses
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import SCANNER, Loaded, Mesh, Region, Source, Space, check_indices
from ..._errors import ContentError, InputError
from ..format import Format, reading
from ..gifti import is_gifti, read_gifti
from ..vertex_mask import MASK_OPTIONS, surface_or_solid

_NAME = "a cortical surface"
# FreeSurfer's names for its surfaces. A file of any other name is told by its first bytes.
_SURFACES = (
    "graymid",
    "inflated",
    "midthickness",
    "orig",
    "pial",
    "pial.t1",
    "pial.t2",
    "smoothwm",
    "sphere",
    "sphere.reg",
    "surf",
    "white",
    "white.preaparc",
)
_TRIANGLES_MAGIC = b"\xff\xff\xfe"
_HEMISPHERES = {"lh.": "CortexLeft", "rh.": "CortexRight"}
# FreeSurfer's surfaces lie as if the axes of their scan ran to the left, down and to the front.
_CONFORMED_AXES = np.array([[-1, 0, 0], [0, 0, -1], [0, 1, 0]])
_STRUCTURE = "AnatomicalStructurePrimary"


def read(source: Source, **options: Any) -> Loaded:
    """Read the solid inside a surface, or the surface itself, in its stored coordinates."""
    path = source.path
    read_file = _read_gifti if is_gifti(path) else _read_freesurfer
    vertices, triangles, structure, space = read_file(path)
    with reading(path, _NAME):
        if vertices.shape[1:] != (3,) or triangles.shape[1:] != (3,) or len(triangles) == 0:
            raise ContentError("it holds no triangles in space")
        check_indices(triangles, len(vertices))
    loaded = surface_or_solid(source, vertices.astype(float), triangles.astype(int), **options)
    if isinstance(loaded, Mesh) and loaded.listed is not None:
        loaded = dataclasses.replace(loaded, listed=loaded.listed._replace(structure=structure))
    if isinstance(loaded, Region):
        loaded = dataclasses.replace(loaded, space=space)
    return dataclasses.replace(loaded, units="mm")


def _read_gifti(path: Path) -> tuple[NDArray, NDArray, str, Space]:
    image = read_gifti(path, _NAME)
    points, triangles = map(image.get_arrays_from_intent, ("pointset", "triangle"))
    if len(points) != 1 or len(triangles) != 1:
        raise InputError(
            worded(
                f"$path holds {len(points)} sets of points and {len(triangles)} of triangles. Give "
                "a surface, which has one of each, such as a .surf.gii file. Values at its "
                "vertices can be its `mask`.",
                path=path,
            )
        )
    structure = points[0].meta.get(_STRUCTURE) or image.meta.get(_STRUCTURE, "")
    return np.asarray(points[0].data), np.asarray(triangles[0].data), structure, _space(points[0])


def _space(points: Any) -> Space:
    """Return where a GIFTI file's matrix puts its points, or else FreeSurfer's record of a scan."""
    system, space = points.coordsys, Space(axes="RAS")
    matrix = np.asarray(system.xform, np.float64)
    is_valid = matrix.size == 16 and np.isfinite(matrix).all()
    if is_valid and np.linalg.matrix_rank(matrix := matrix.reshape(4, 4)) == 4:
        space = space._replace(to_shown=matrix, code=int(system.xformspace) or space.code)
    if system.dataspace or system.xformspace:
        return space
    try:
        rows = [[float(points.meta[f"VolGeom{row}_{side}"]) for side in "RAS"] for row in "XYZC"]
    except (KeyError, ValueError):
        return space
    return _scanner_space(np.array(rows))


def _scanner_space(geometry: NDArray[np.float64]) -> Space:
    """Return the scanner's space, from the directions of a scan's axes and its centre, in rows."""
    to_shown = np.eye(4)
    to_shown[:3, :3], to_shown[:3, 3] = geometry[:3].T @ _CONFORMED_AXES, geometry[3]
    is_valid = np.isfinite(to_shown).all() and np.linalg.matrix_rank(to_shown) == 4
    return Space(None, to_shown, "RAS", SCANNER) if is_valid else Space(axes="RAS")


def _read_freesurfer(path: Path) -> tuple[NDArray, NDArray, str, Space]:
    from nibabel.freesurfer import read_geometry

    # A damaged count overflows, and nibabel remarks on trailers that it does not know.
    with reading(path, _NAME, IndexError, MemoryError), warnings.catch_warnings(action="ignore"):
        vertices, triangles = read_geometry(path)[:2]
        space = Space(axes="RAS")
        # The record of the scan is optional, and the surface is whole without it.
        with contextlib.suppress(OSError, ValueError):
            scan = read_geometry(path, read_metadata=True)[2]
            if scan.get("valid", "").startswith("1"):
                space = _scanner_space(np.array([scan[f"{row}ras"] for row in "xyzc"]))
    return vertices, triangles, _HEMISPHERES.get(path.name[:3].lower(), ""), space


FORMAT = Format(
    name=_NAME,
    suffixes=(".gii", ".gii.gz", *(f".{name}" for name in _SURFACES)),
    options=("surface", "largest", *MASK_OPTIONS),
    read=read,
    magic=_TRIANGLES_MAGIC,
)
