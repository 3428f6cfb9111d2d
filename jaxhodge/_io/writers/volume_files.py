"""Scalar fields as MRC, NIfTI and NRRD volumes, in the coordinates and units of each format."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._data import Space
from ..._errors import JaxhodgeWarning
from ..lengths import factor_to

# Each unit that NIfTI lacks is written in the nearest one that it has.
_NIFTI_UNITS = {"meter": "meter", "mm": "mm", "cm": "mm", "inch": "mm"}
_NIFTI_UNITS |= dict.fromkeys(("micron", "nm", "angstrom", "pm"), "micron")
_NRRD_UNITS = {"meter": "m", "micron": "um"}
_NRRD_SPACES = {"R": "right", "L": "left", "A": "anterior", "P": "posterior", "S": "superior"}
# A header may misplace a volume by this share of a voxel, which no viewer shows.
_UNSEEN_SHIFT = 0.01
# NIfTI-1 counts the voxels along an axis in 16 bits.
_LONGEST_NIFTI_1 = 2**15 - 1


class Volumes(NamedTuple):
    """Fields on one array of voxels."""

    values: NDArray[np.float32]
    """Two or three axes in space, and a last one for the fields."""
    affine: NDArray[np.float64]
    """From their indices to the region's world."""
    names: Sequence[str]
    units: str
    space: Space

    def shown(self) -> "Volumes":
        """Return these volumes where viewers show their source."""
        motion = self.space.to_shown
        return self if motion is None else self._replace(affine=motion @ self.affine)

    def in_space(self) -> "Volumes":
        """Return these volumes on three axes. Flat ones become a single slice."""
        if self.values.ndim == 4:
            return self
        affine = np.eye(4)
        affine[: len(self.affine) - 1, [0, 1, 3]] = self.affine[:-1]
        normal = np.cross(affine[:3, 0], affine[:3, 1])
        affine[:3, 2] = normal / np.sqrt(np.linalg.norm(normal))
        return self._replace(values=self.values[:, :, None], affine=affine)

    def in_units(self, units: str) -> "Volumes":
        """Return these volumes with their lengths converted, if they have a known unit."""
        if (factor := factor_to(self.units, units)) is None:
            return self
        return self._replace(affine=np.diag([*[factor] * 3, 1]) @ self.affine, units=units)

    def squeezed(self) -> NDArray[np.float32]:
        """Return the values, without the last axis if there is one field."""
        return self.values[..., 0] if len(self.names) == 1 else self.values


def write_nifti(path: Path, volumes: Volumes) -> None:
    """Write along axes that point right, forwards and up, with the fields on a fourth axis."""
    import nibabel

    space, units = volumes.space, _NIFTI_UNITS.get(volumes.units)
    volumes = volumes.in_space().in_units(units or "mm")
    signs = [-1 if side in "LP" else 1 for side in space.axes or "RAS"]
    affine = np.diag([*signs, 1]) @ volumes.affine
    # Fewer programs open NIfTI-2, but its header has 64-bit numbers.
    is_far = _rounding(affine[:3, 3], np.linalg.norm(affine[:3, :3], axis=0)) > _UNSEEN_SHIFT
    is_long = max(volumes.values.shape) > _LONGEST_NIFTI_1
    kind = nibabel.Nifti2Image if is_far or is_long else nibabel.Nifti1Image
    image = kind(volumes.squeezed(), affine)
    image.set_qform(*space.qform or (affine, space.code))
    image.set_sform(affine, space.code)
    image.header.set_xyzt_units(units or "unknown")
    names = ",".join(volumes.names)
    image.header["descrip"] = names if len(names) < 80 else names[:75].rpartition(",")[0] + ",..."
    nibabel.save(image, path)


def write_nrrd(path: Path, volumes: Volumes) -> None:
    """Write in the source's own space and unit, with the fields as a list on the first axis."""
    import nrrd

    sides = volumes.space.axes
    volumes = volumes.in_space() if len(volumes.affine) == 4 else volumes
    values, dim = volumes.squeezed(), len(volumes.affine) - 1
    directions, kinds = volumes.affine[:-1, :-1].T, ["domain"] * dim
    if values.ndim > dim:
        values = np.moveaxis(values, -1, 0)
        directions, kinds = np.vstack([np.full(dim, np.nan), directions]), ["list", *kinds]
    header: dict[str, Any] = {"space directions": directions, "kinds": kinds}
    header |= {"space origin": volumes.affine[:-1, -1], "forms": ",".join(volumes.names)}
    if sides and dim == 3:
        header["space"] = "-".join(_NRRD_SPACES[side] for side in sides)
    else:
        header["space dimension"] = dim
    if factor_to(volumes.units, "mm") is not None:
        header["space units"] = [_NRRD_UNITS.get(volumes.units, volumes.units)] * dim
    nrrd.write(str(path), values, header, compression_level=1)


def write_mrc(path: Path, volumes: Volumes) -> None:
    """Write one field in ångströms, along the world's axes."""
    import mrcfile

    volumes = volumes.in_space().in_units("angstrom")
    volume, affine, units = volumes.squeezed(), volumes.affine, volumes.units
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


def _rounding(origin: NDArray, sides: NDArray) -> float:
    """Return by how many voxels a header of 32-bit floats moves this origin."""
    return float(np.abs(origin.astype(np.float32) - origin).max() / sides.min())
