"""Fields as files for ParaView, ChimeraX and image viewers."""

import contextlib
import gzip
import io
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from .atomic import check_writable
from .volume_files import Volumes, write_mrc, write_nifti, write_nrrd

CELL_SUFFIXES = (".vtu", ".vtk")
VERTEX_SUFFIXES = (".gii", ".gii.gz", ".npy")
MAP_SUFFIXES = (".mrc", ".map")
_SCAN_SUFFIXES = (".nii", ".nii.gz", ".nrrd")
# As many names as fit in a message of one line.
_NAMES_LISTED = 8


class Voxels(NamedTuple):
    """Which points of a grid carry values, and the map from their index to the world."""

    inside: NDArray[np.bool_]
    affine: NDArray[np.float64]


def forms_suffix(path: Path, names: Sequence[str]) -> str:
    """Return the suffix of `path`, if its format can hold the forms of these names."""
    known = CELL_SUFFIXES + VERTEX_SUFFIXES + MAP_SUFFIXES + _SCAN_SUFFIXES
    suffix = next((suffix for suffix in known if path.name.lower().endswith(suffix)), None)
    if suffix is None:
        raise InputError(f"{path} names no format for forms. End it in {', '.join(known)}.")
    sets = {name.strip().upper()[:1] for name in names}
    listed = ", ".join(names if len(names) <= _NAMES_LISTED else [*names[:2], "...", names[-1]])
    if suffix in VERTEX_SUFFIXES and not sets <= {"N", "T"}:
        raise InputError(
            f"{path} can hold scalar forms, and not {listed}. Ask for those of N or T, or end the "
            "name in .vtu."
        )
    if suffix in _SCAN_SUFFIXES and not (sets == {"H"} or sets <= {"N", "T"}):
        raise InputError(
            f"{path} can hold scalar forms or the strength of harmonic fields, and not {listed}. "
            "Ask for those of N and T or for H, or end the name in .vtu."
        )
    is_one_scalar = sets == {"H"} or (len(set(names)) == 1 and sets <= {"N", "T"})
    if suffix in MAP_SUFFIXES and not is_one_scalar:
        raise InputError(
            f"{path} can hold one scalar form or the strength of harmonic fields, and not "
            f"{listed}. Ask for one such as N1 or H, or end the name in .vtu."
        )
    return suffix


def check_forms_path(path: Path, names: Sequence[str], inputs: Iterable[Path] = ()) -> str:
    """Return `forms_suffix`, if the file can be written."""
    suffix = forms_suffix(path, names)
    check_writable(path, inputs)
    return suffix


def vertex_file(
    suffix: str, fields: Mapping[str, NDArray], eigenvalues: Mapping[str, float], structure: str
) -> bytes:
    """Return a NumPy file with a column for each scalar field, or a GIFTI file with an array."""
    if suffix == ".npy":
        np.save(content := io.BytesIO(), np.column_stack([*fields.values()]))
        return content.getvalue()
    from nibabel import gifti

    arrays = [
        gifti.GiftiDataArray(
            field.astype(np.float32),
            meta=gifti.GiftiMetaData(Name=name, Eigenvalue=repr(eigenvalues[name])),
        )
        for name, field in fields.items()
    ]
    meta = gifti.GiftiMetaData({"AnatomicalStructurePrimary": structure} if structure else {})
    image = gifti.GiftiImage(meta=meta, darrays=arrays).to_xml()
    return gzip.compress(image, mtime=0) if suffix.endswith(".gz") else image


def cell_file(
    suffix: str,
    vertices: NDArray,
    cells: NDArray,
    fields: Mapping[str, NDArray],
    at_vertices: Mapping[str, NDArray],
    is_solid: bool,
) -> bytes:
    """Return a VTK file with `fields` as cell data, and `at_vertices` as point data."""
    import meshio

    def in_space(array: NDArray) -> NDArray:
        return array if array.ndim == 1 else np.pad(array, ((0, 0), (0, 3 - array.shape[1])))

    kinds = {3: "triangle", 4: "tetra" if is_solid else "quad", 8: "hexahedron"}
    mesh = meshio.Mesh(
        in_space(vertices),
        [(kinds[cells.shape[1]], cells)],
        point_data=dict(at_vertices),
        cell_data={name: [in_space(field)] for name, field in fields.items()},
    )
    with contextlib.redirect_stderr(io.StringIO()):
        return _written(suffix, mesh.write)


def voxel_file(suffix: str, volumes: Volumes) -> bytes:
    """Return an MRC map, or a NIfTI or NRRD volume."""
    write = write_nrrd if suffix == ".nrrd" else write_nifti
    write = write_mrc if suffix in MAP_SUFFIXES else write
    return _written(suffix, lambda path: write(path, volumes.shown()))


def _written(suffix: str, write: Callable[[Path], None]) -> bytes:
    """Return what a library writes, which it does only to a named file."""
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "forms" + suffix)
        write(draft)
        return draft.read_bytes()
