"""The part of a surface that values at its vertices pick."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._advice import worded
from .._data import Mesh, Region, Source, clean_mesh, solid_region, warn
from .._errors import InputError
from .vertex_values import read_vertex_values

MASK_OPTIONS = ("mask", "label")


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
    values = np.squeeze(read_vertex_values(mask, count) if isinstance(mask, Path) else mask)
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
