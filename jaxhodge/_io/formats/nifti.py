"""Scans and segmentations in the NIfTI-1, NIfTI-2 and FreeSurfer MGH formats."""

import contextlib
import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import (
    SCANNER,
    Region,
    Source,
    Space,
    VoxelArray,
    raster_region,
    rounded_labels,
    select_voxels,
    voxel_sides,
    warn,
    with_notes,
)
from ..._errors import ContentError, InputError
from ..format import VOXEL_OPTIONS, Format, logged, reading
from ..orientation import upright
from ..payload import check_payload

if TYPE_CHECKING:
    import nibabel

_NAME = "a NIfTI or MGH volume"

# The low three bits of `xyzt_units`. nibabel's own look-up fails on a stray code for time.
_LENGTH_UNITS = {1: "meter", 2: "mm", 3: "micron"}
_LENGTH_BITS = 0b111

# Headers round the sides of a voxel. A smaller disagreement moves no eigenvalue by over 0.2%.
_SIDE_TOLERANCE = 1e-3


def read(
    source: Source,
    *,
    level: float | None = None,
    label: Sequence[int] | None = None,
    voxel_size: Sequence[float] | None = None,
    **shaping: bool,
) -> Region:
    """Read the part of a volume at or above `level`, or with any of the labels."""
    import nibabel

    path = source.path
    image, values = _read_stored(path)
    values, rounding = _unscaled(image, values, label is not None)
    affine = np.array(image.affine, np.float64)
    if not np.all(np.isfinite(affine)) or np.linalg.matrix_rank(affine[:3, :3]) < 3:
        raise InputError(
            f"The affine of {path} is singular or not finite, so its voxels have no size. "
            "Repair the sform or qform in its header."
        )
    sides = np.linalg.norm(affine[:3, :3], axis=0)
    if voxel_size is not None:
        affine[:3, :3] *= voxel_sides(path, voxel_size, 3) / sides
    elif isinstance(image, nibabel.Nifti1Image):
        _question_sform(path, image.header, sides, values.shape)
    space = _space(image, VoxelArray(values.shape, affine))
    values, steps, origin = upright(values, affine)

    selection = select_voxels(path, values, level=level, labels=label, offer_labels=True)
    units: str | None = "mm"
    if isinstance(image, nibabel.Nifti1Image):
        units = _LENGTH_UNITS.get(int(image.header["xyzt_units"]) & _LENGTH_BITS)
    if units is None:
        warn(path, "The header gives no unit of length. Assumed mm.")
    region = raster_region(source, selection, steps, origin, units or "mm", space, **shaping)
    return with_notes(region, rounding) if rounding else region


def _space(image: "nibabel.Nifti1Image | nibabel.MGHImage", voxels: VoxelArray) -> Space:
    import nibabel

    # Viewers go by the header, whatever `voxel_size` has said.
    space = Space(voxels, image.affine @ np.linalg.inv(voxels.affine), "RAS", SCANNER)
    if isinstance(image, nibabel.MGHImage):
        return space
    by_sform, by_qform = (int(image.header[f"{form}_code"]) for form in ("sform", "qform"))
    space = space._replace(code=by_sform or by_qform)
    # A qform that is not in use may be damaged.
    with contextlib.suppress(ValueError, nibabel.spatialimages.HeaderDataError):
        if by_qform and np.isfinite(qform := image.header.get_qform()).all():
            space = space._replace(qform=(qform, by_qform))
    return space


def _question_sform(
    path: Path, header: "nibabel.Nifti1Header", sides: NDArray, shape: tuple[int, ...]
) -> None:
    """Warn if the header gives two voxel sizes: programs differ in which they believe."""
    pixdim = np.abs(header["pixdim"][1:4])
    differs = ~np.isclose(sides, pixdim, rtol=_SIDE_TOLERANCE, atol=0) & np.greater(shape, 1)
    if header["sform_code"] > 0 and differs.any():
        by_sform, by_pixdim = (",".join(f"{side:g}" for side in row) for row in (sides, pixdim))
        others = "the qform and pixdim give" if header["qform_code"] > 0 else "pixdim gives"
        warn(
            path,
            worded(
                f"The sform gives the voxel size {by_sform}, but {others} {by_pixdim}. Took that "
                f"of the sform. To choose, give `voxel_size` as {by_pixdim} or as {by_sform}."
            ),
        )


def _unscaled(
    image: "nibabel.Nifti1Image | nibabel.MGHImage", values: NDArray, are_labels: bool
) -> tuple[NDArray, str]:
    """Restore whole numbers that were stretched over the range of an integer type on saving."""
    step = abs(float(getattr(image.dataobj, "slope", 1)))
    # With coarse steps, a density too may be within half a step of whole numbers.
    if image.get_data_dtype().kind not in "iu" or step >= (1 if are_labels else 0.5):
        return values, ""
    # The slope and the intercept are themselves rounded to 32 bits.
    rounding = 4 * np.finfo(np.float32).eps * np.abs(values).max()
    return rounded_labels(values, step / 2 + rounding)


def _read_stored(path: Path) -> tuple["nibabel.Nifti1Image | nibabel.MGHImage", NDArray]:
    """Return the image, and its scaled voxels on three axes."""
    import nibabel
    from nibabel import imageglobals
    from nibabel.arrayproxy import ArrayProxy
    from nibabel.filebasedimages import ImageFileError
    from nibabel.freesurfer.mghformat import MGHError
    from nibabel.spatialimages import HeaderDataError

    # The MGH reader looks up a damaged type code, and unpacks a short header, unchecked.
    faults = (ImageFileError, HeaderDataError, MGHError, KeyError, TypeError)
    with reading(path, _NAME, *faults), logged(imageglobals.logger, logging.WARNING) as repairs:
        image = nibabel.load(path, mmap=False)
        if not isinstance(image, nibabel.Nifti1Image | nibabel.MGHImage) or not isinstance(
            image.dataobj, ArrayProxy
        ):
            raise ContentError("it holds no grid of voxels")
        shape = tuple(map(int, image.shape))
        check_payload(path, shape, image.get_data_dtype().itemsize, image.dataobj.offset)
        if math.prod(shape[3:]) > 1:
            raise InputError(
                f"{path} holds {math.prod(shape[3:])} volumes (its shape is {shape}). "
                "Save one of them on its own."
            )
        values = np.asarray(image.dataobj).reshape((*shape, 1, 1)[:3])
    for repair in dict.fromkeys(repairs):
        warn(path, f"The header is not standard ({repair}).")
    return image, values


FORMAT = Format(
    name=_NAME,
    suffixes=(".nii", ".nii.gz", ".nii.bz2", ".mgz", ".mgh"),
    options=VOXEL_OPTIONS,
    read=read,
    voxels=lambda path: _unscaled(*_read_stored(path), are_labels=False)[0],
    labels=lambda path: _unscaled(*_read_stored(path), are_labels=True)[0],
)
