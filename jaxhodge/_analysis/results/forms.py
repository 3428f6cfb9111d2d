"""Eigenforms and harmonic fields on a shape."""

import dataclasses
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import Listed, Region, Source, Space
from ..._errors import InputError
from ..._io import (
    CELL_SUFFIXES,
    MAP_SUFFIXES,
    VERTEX_SUFFIXES,
    Volumes,
    Voxels,
    cell_file,
    forms_suffix,
    vertex_file,
    voxel_file,
    write_atomically,
)
from .volumes import Fields, on_solved_voxels, on_source_voxels


class OnCells(Fields):
    """Fields by name. Hundreds of modes take gigabytes, so a scalar's are found when asked for."""

    def __init__(self, fields: Fields, cells: NDArray[np.int64]) -> None:
        self._fields, self._cells = fields, cells

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        field = self._fields[name]
        return field[self._cells].mean(axis=1) if field.ndim == 1 else field

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)


class OnVertices(NamedTuple):
    """Scalar fields at the vertices that were solved on, and which of those the file lists."""

    fields: Fields
    listed: Listed


class Lattice(NamedTuple):
    """The voxels that forms were solved on, and the level set at all points of their grid."""

    voxels: Voxels
    levels: NDArray[np.float32]


def check_place(path: Path, suffix: str, is_on_mesh: bool) -> None:
    """Refuse a format for the vertices of a mesh if the forms are on voxels, and the reverse."""
    if suffix in VERTEX_SUFFIXES and not is_on_mesh:
        raise InputError(
            worded(
                "$path is for values at the vertices of a mesh, and these forms are on voxels. End "
                "it in .vtu. If the input is a surface, `surface=True` solves on its triangles. "
                "If it has tetrahedra, `on_mesh=True` solves on those.",
                path=path,
            )
        )
    if suffix not in CELL_SUFFIXES + VERTEX_SUFFIXES and is_on_mesh:
        raise InputError(f"These forms are on a mesh, not on voxels. End {path} in .vtu.")


@dataclasses.dataclass(frozen=True, eq=False)
class Forms:
    """Eigenforms and harmonic fields, as `forms` returns them, in the file's coordinates.

    Attributes:
        values: Under names such as "N1", a number or a vector for each cell.
        eigenvalues: Under the same names, the values on these cells, without extrapolation.
        vertices: The corners of the cells.
        cells: The pixels, voxels, triangles or tetrahedra, as rows of vertex numbers.
        units: The unit of length.
        notes: Sentences that say what was chosen or assumed.
        source: The file's `path` and `sha256`, and the `options` that it was read with.
        surface: The boundary of a solid, as the three corners of each triangle. Otherwise None.
        tunnels: Under the names of harmonic fields, about how wide their tunnels or holes are.
    """

    values: Mapping[str, NDArray[np.float64]] = dataclasses.field(repr=False)
    eigenvalues: Mapping[str, float]
    vertices: NDArray[np.float64] = dataclasses.field(repr=False)
    cells: NDArray[np.int64] = dataclasses.field(repr=False)
    units: str
    notes: tuple[str, ...]
    source: Source
    surface: NDArray[np.float64] | None = dataclasses.field(repr=False)
    _voxels: Voxels | None = dataclasses.field(repr=False)
    _on_vertices: OnVertices | None = dataclasses.field(default=None, repr=False)
    tunnels: Mapping[str, float] = dataclasses.field(default_factory=dict)
    _levels: NDArray[np.float32] | None = dataclasses.field(default=None, repr=False)
    _region: Region | None = dataclasses.field(default=None, repr=False)

    @property
    def at_vertices(self) -> Fields:
        """On a mesh, each scalar form at the file's own vertices, and 0 at those left out."""
        if self._on_vertices is None:
            return {}
        return self._at(self._on_vertices.listed.numbers)

    @property
    def centers(self) -> NDArray[np.float64]:
        """The centre of each cell, where its values are."""
        return self.vertices[self.cells].mean(axis=1)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fields atomically, so that they lie on the source in a viewer.

        Args:
            path: A `.vtu` or `.vtk` file takes all fields. A GIFTI (`.func.gii`) or NumPy file
                (`.npy`) takes `at_vertices`. A NIfTI (`.nii`, `.nii.gz`) or NRRD volume takes
                scalar fields on a grid, on the source's own voxels if it has any, and an MRC map
                (`.mrc`, `.map`) takes one. Harmonic fields go into those as the root of their
                summed squares.
        """
        path = Path(path)
        suffix = forms_suffix(path, list(self.values))
        check_place(path, suffix, self._voxels is None)
        if suffix in CELL_SUFFIXES:
            vertices, cells, scalars = self._in_file_order()
            is_solid = self.surface is not None
            content = cell_file(suffix, vertices, cells, self.values, scalars, is_solid)
        elif self._voxels is None:
            structure = self._on_vertices.listed.structure if self._on_vertices else ""
            content = vertex_file(suffix, self.at_vertices, self.eigenvalues, structure)
        else:
            content = voxel_file(suffix, self._volumes(self._voxels, suffix))
        write_atomically(path, content, self.source.paths)

    def _volumes(self, voxels: Voxels, suffix: str) -> Volumes:
        fields, region = self.values, self._region
        if next(iter(fields.values())).ndim == 2:
            fields = {"H": np.linalg.norm(np.hstack([*fields.values()]), axis=1)}
        space = region.space if region else Space()
        # Viewers of maps need no common voxels, and MRC could not hold tilted ones.
        if region is None or space.voxels is None or suffix in MAP_SUFFIXES:
            return on_solved_voxels(fields, voxels, self.units, space)
        return on_source_voxels(fields, voxels, region, space.voxels)

    def _at(self, numbers: NDArray[np.int64]) -> Fields:
        fields = self._on_vertices.fields if self._on_vertices else {}
        names = (name for name in self.values if name in fields)
        return {name: np.where(numbers >= 0, fields[name][numbers], 0) for name in names}

    def _in_file_order(self) -> tuple[NDArray, NDArray, Fields]:
        """Return the vertices, cells and scalar fields, with the file's own vertices first."""
        if self._on_vertices is None:
            return self.vertices, self.cells, {}
        listed = self._on_vertices.listed
        added = np.setdiff1d(np.arange(len(self.vertices)), listed.numbers)
        numbers = np.concatenate([listed.numbers, added])
        places = np.unique(numbers, return_index=True)[1][-len(self.vertices) :]
        vertices = np.vstack([listed.vertices, self.vertices[added]])
        return vertices, places[self.cells], self._at(numbers)


def samples_of(forms: Forms) -> Lattice | Fields:
    """Return what a picture needs beyond the cells: their lattice, or scalars at their vertices."""
    if forms._voxels is not None and forms._levels is not None:
        return Lattice(forms._voxels, forms._levels)
    return forms._on_vertices.fields if forms._on_vertices else {}
