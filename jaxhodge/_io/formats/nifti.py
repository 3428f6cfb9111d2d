"""Scans and segmentations in the NIfTI-1, NIfTI-2 and FreeSurfer MGH formats."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..._data import Region, Source, raster_region, select_voxels, warn
from ..._errors import InputError
from ..format import Format, logged, reading
from ..payload import check_payload

if TYPE_CHECKING:
    import nibabel

_NAME = "a NIfTI or MGH volume"

# The low three bits of `xyzt_units`. nibabel's own look-up fails on a stray code for time.
_LENGTH_UNITS = {1: "meter", 2: "mm", 3: "micron"}
_LENGTH_BITS = 0b111


def read(
    source: Source,
    *,
    level: float | None = None,
    label: Sequence[int] | None = None,
    **shaping: bool,
) -> Region:
    """Read the part of a volume at or above `level`, or with any of the labels."""
    import nibabel
    from nibabel import orientations

    path = source.path
    image, values = _read_stored(path)
    affine = image.affine
    if not np.all(np.isfinite(affine)) or np.linalg.matrix_rank(affine[:3, :3]) < 3:
        raise InputError(
            f"The affine of {path} is singular or not finite, so its voxels have no size. "
            "Repair the sform or qform in its header."
        )
    # One order of the axes, so that the result does not depend on how the scanner stored them.
    turns = orientations.io_orientation(affine)
    affine = affine @ orientations.inv_ornt_aff(turns, values.shape)
    values = orientations.apply_orientation(values, turns)

    selection = select_voxels(path, values, level=level, labels=label, offer_labels=True)
    units: str | None = "mm"
    if isinstance(image, nibabel.Nifti1Image):
        units = _LENGTH_UNITS.get(int(image.header["xyzt_units"]) & _LENGTH_BITS)
    if units is None:
        warn(path, "The header gives no unit of length. Assumed mm.")
    steps, origin = affine[:3, :3], affine[:3, 3]
    return raster_region(source, selection, steps, origin, units or "mm", **shaping)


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
            raise ValueError("it holds no grid of voxels")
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
    options=("level", "label", "largest", "smooth"),
    read=read,
    voxels=lambda path: _read_stored(path)[1],
)
