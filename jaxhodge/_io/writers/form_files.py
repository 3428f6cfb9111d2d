"""Fields as files for ParaView, ChimeraX and image viewers."""

import contextlib
import gzip
import io
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._errors import InputError, JaxhodgeWarning
from .atomic import check_writable

CELL_SUFFIXES = (".vtu", ".vtk")
VERTEX_SUFFIXES = (".gii", ".gii.gz", ".npy")
_MAP_SUFFIXES = (".mrc", ".map")
_SCAN_SUFFIXES = (".nii", ".nii.gz")
_NIFTI_UNITS = ("meter", "mm", "micron")
# A header may misplace a volume by this share of a voxel, which no viewer shows.
_UNSEEN_SHIFT = 0.01
# As many names as fit in a message of one line.
_NAMES_LISTED = 8


class Voxels(NamedTuple):
    """Which points of a grid carry values, and the map from their index to the world."""

    inside: NDArray[np.bool_]
    affine: NDArray[np.float64]


def forms_suffix(path: Path, names: Sequence[str]) -> str:
    """Return the suffix of `path`, if its format can hold the forms of these names."""
    known = CELL_SUFFIXES + VERTEX_SUFFIXES + _MAP_SUFFIXES + _SCAN_SUFFIXES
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
    is_one_scalar = sets == {"H"} or (len(set(names)) == 1 and sets <= {"N", "T"})
    if suffix in _MAP_SUFFIXES + _SCAN_SUFFIXES and not is_one_scalar:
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


def voxel_file(suffix: str, field: NDArray, voxels: Voxels, units: str) -> bytes:
    """Return an MRC map or a NIfTI volume of a scalar field."""
    write = _write_map if suffix in _MAP_SUFFIXES else _write_scan
    return _written(suffix, lambda path: write(path, *_as_volume(field, voxels), units))


def _written(suffix: str, write: Callable[[Path], None]) -> bytes:
    """Return what a library writes, which it does only to a named file."""
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "forms" + suffix)
        write(draft)
        return draft.read_bytes()


def _as_volume(field: NDArray, voxels: Voxels) -> tuple[NDArray[np.float32], NDArray]:
    """Return the field on three axes with its affine. A flat one becomes a single slice."""
    volume = np.zeros(voxels.inside.shape, np.float32)
    volume[voxels.inside] = field
    if volume.ndim == 3:
        return volume, voxels.affine
    affine = np.eye(4)
    affine[: len(voxels.affine) - 1, [0, 1, 3]] = voxels.affine[:-1]
    normal = np.cross(affine[:3, 0], affine[:3, 1])
    affine[:3, 2] = normal / np.sqrt(np.linalg.norm(normal))
    return volume[..., None], affine


def _rounding(origin: NDArray, sides: NDArray) -> float:
    """Return by how many voxels a header of 32-bit floats moves this origin."""
    return float(np.abs(origin.astype(np.float32) - origin).max() / sides.min())


def _write_scan(path: Path, volume: NDArray, affine: NDArray, units: str) -> None:
    import nibabel

    # Fewer programs open NIfTI-2, but its header has 64-bit floats.
    is_far = _rounding(affine[:3, 3], np.linalg.norm(affine[:3, :3], axis=0)) > _UNSEEN_SHIFT
    image = (nibabel.Nifti2Image if is_far else nibabel.Nifti1Image)(volume, affine)
    image.set_qform(affine, code="aligned")
    image.header.set_xyzt_units(units if units in _NIFTI_UNITS else "unknown")
    nibabel.save(image, path)


def _write_map(path: Path, volume: NDArray, affine: NDArray, units: str) -> None:
    import mrcfile

    steps, origin = affine[:3, :3], affine[:3, 3]
    sides = np.linalg.norm(steps, axis=0)
    if not np.allclose(steps / sides, np.eye(3), atol=1e-6):
        # An MRC map cannot be tilted, so the field is resampled along the world's axes.
        corners = origin + (np.argwhere(np.ones((2, 2, 2))) * volume.shape - 0.5) @ steps.T
        lower, sides = corners.min(axis=0), np.full(3, sides.min())
        shape = np.ceil(np.ptp(corners, axis=0) / sides).astype(int) + 1
        to_index = np.linalg.inv(steps)
        volume = ndimage.affine_transform(
            volume, to_index * sides, to_index @ (lower - origin), shape, order=1
        )
        origin = lower
    if (shift := _rounding(origin, sides)) > _UNSEEN_SHIFT:
        warnings.warn(
            f"This far from the origin, an MRC header misplaces the map by {shift:.2g} voxels. "
            "Save it as .nii or .vtu, which keep its place.",
            JaxhodgeWarning,
            stacklevel=2,
        )
    with mrcfile.new(path, np.ascontiguousarray(volume.T)) as mrc:
        mrc.voxel_size = tuple(sides)
        mrc.header.origin = tuple(origin)
        mrc.add_label(f"Lengths are in: {ascii(units)[1:-1]:.40}")
