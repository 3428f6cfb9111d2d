"""Surfaces in the GIFTI and FreeSurfer formats. Lengths are in millimetres."""

import dataclasses
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import Loaded, Mesh, Source, check_indices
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
_STRUCTURE = "AnatomicalStructurePrimary"


def read(source: Source, **options: Any) -> Loaded:
    """Read the solid inside a surface, or the surface itself, in its stored coordinates."""
    path = source.path
    vertices, triangles, structure = (_read_gifti if is_gifti(path) else _read_freesurfer)(path)
    with reading(path, _NAME):
        if vertices.shape[1:] != (3,) or triangles.shape[1:] != (3,) or len(triangles) == 0:
            raise ContentError("it holds no triangles in space")
        check_indices(triangles, len(vertices))
    loaded = surface_or_solid(source, vertices.astype(float), triangles.astype(int), **options)
    if isinstance(loaded, Mesh) and loaded.listed is not None:
        loaded = dataclasses.replace(loaded, listed=loaded.listed._replace(structure=structure))
    return dataclasses.replace(loaded, units="mm")


def _read_gifti(path: Path) -> tuple[NDArray, NDArray, str]:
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
    return np.asarray(points[0].data), np.asarray(triangles[0].data), structure


def _read_freesurfer(path: Path) -> tuple[NDArray, NDArray, str]:
    from nibabel.freesurfer import read_geometry

    # A damaged count overflows, and nibabel remarks on trailers that it does not know.
    with reading(path, _NAME, IndexError, MemoryError), warnings.catch_warnings(action="ignore"):
        vertices, triangles = read_geometry(path)[:2]
    return vertices, triangles, _HEMISPHERES.get(path.name[:3].lower(), "")


FORMAT = Format(
    name=_NAME,
    suffixes=(".gii", ".gii.gz", *(f".{name}" for name in _SURFACES)),
    options=("surface", "largest", *MASK_OPTIONS),
    read=read,
    magic=_TRIANGLES_MAGIC,
)
