"""The level set of selected voxels, by the method that suits their values, and its errors."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._errors import InputError
from ..leeway import Leeway
from .band import Mask, Samples
from .grey_boundary import density_leeway, soft_boundary, soft_coverage
from .level_set import REACH, coverage_level_set, density_level_set
from .mask_boundary import is_made_of_boxes, mask_boundary
from .selection import Density, Selection

# The even shift of the boundary, in voxels, whose effect stands for that of a staircase. Each
# step is uncertain by half a voxel, but on a curved boundary most of that averages out.
_STAIRCASE_SHIFT = {2: 0.25, 3: 0.15}
# On the flat face of a box nothing averages out. Two opposite faces move apart by less than twice
# this in nine cases of ten.
_FACE_SHIFT = 0.35


class Boundary(NamedTuple):
    """Samples of a level set, padded alike on all sides, and how far it may be off."""

    samples: Samples
    order: int
    """That of their interpolation. A linear one adds an error of second order to coarser grids."""
    error: Leeway | float
    """A relative error of all eigenvalues, or a leeway whose origin is the first sample."""
    notes: tuple[str, ...] = ()


def find_boundary(
    path: Path, selection: Selection, inside: Mask, steps: NDArray[np.float64], smooth: bool | None
) -> Boundary:
    """Return a level set that is negative at exactly the voxels `inside`."""
    values = selection.values
    edges, side = own_frame(steps)
    if isinstance(selection, Density):
        if smooth:
            raise InputError(
                worded(
                    "`smooth` is for masks, and the values of $path already place the boundary "
                    "between voxels. Leave it out.",
                    path=path,
                )
            )
        soft = soft_coverage(values, selection.level) if smooth is None else None
        if soft is None:
            samples = density_level_set(values, selection.level, inside)
            return Boundary(samples, 3, density_leeway(samples, edges).scaled(side))
        coverage, level = np.pad(soft[0], REACH), soft[1]
        samples, leeway = closed_boundary(
            inside, edges, lambda own, within: soft_boundary(coverage[own], level, within, edges)
        )
        note = worded(
            "Took the values for a soft label, whose blur may have moved the boundary. "
            "`smooth=False` takes the level itself for the shape."
        )
        return Boundary(samples, 3, leeway.scaled(side), (note,))

    notes: tuple[str, ...]
    shift, notes = _STAIRCASE_SHIFT[inside.ndim], ()
    if smooth is None:
        # The greys of an antialiased drawing place its boundary already.
        smooth = values.dtype == bool or bool(np.all((values == 0) | (values == 1)))
        if smooth and is_made_of_boxes(inside):
            smooth, shift = False, _FACE_SHIFT
            notes = ("The mask is made of boxes along its axes, so kept their faces and corners.",)
    if not smooth or inside.all():
        error = _staircase_error(values, inside, shift)
        return Boundary(coverage_level_set(values, inside), 1, error, notes)
    samples, leeway = closed_boundary(inside, edges, lambda _, within: mask_boundary(within, edges))
    note = "Took the smoothest boundary that keeps every voxel's centre on its side."
    return Boundary(samples, 3, leeway.scaled(side), (note,))


def own_frame(steps: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
    """Return a voxel's edges in a frame where its volume is 1, and the unit of that frame."""
    edges = np.linalg.qr(steps).R
    edges *= np.sign(edges.diagonal())[:, None]
    side = float(edges.diagonal().prod() ** (1 / len(edges)))
    return edges / side, side


def closed_boundary(
    inside: Mask,
    edges: NDArray[np.float64],
    find: Callable[[tuple[slice, ...], Mask], tuple[Samples, Leeway]],
) -> tuple[Samples, Leeway]:
    """Pad the voxels and `find` their boundary, which ends flat where the data cut it off."""
    is_cut = np.array([[inside.take(end, a).any() for end in (0, -1)] for a in range(inside.ndim)])
    widths, padded = REACH * is_cut, np.pad(inside, REACH)
    own = tuple(map(slice, widths[:, 0], padded.shape - widths[:, 1]))
    levels, leeway = find(own, np.ascontiguousarray(padded[own]))
    levels = np.pad(levels, widths, mode="edge")
    for axis, end in np.argwhere(is_cut):
        beyond = (REACH - 0.5 - np.arange(levels.shape[axis])) * np.linalg.norm(edges[:, axis])
        lines = np.moveaxis(levels, axis, -1)
        np.maximum(lines, np.float32(beyond[::-1] if end else beyond), out=lines)
    return levels, leeway._replace(points=leeway.points + edges @ widths[:, 0])


def _staircase_error(coverage: NDArray, inside: Mask, shift: float) -> float:
    """Return the relative change of an eigenvalue when the hard steps of the boundary shift.

    A shift δ changes the volume by δ·area, and eigenvalues go as volume^(-2/n). Antialiased
    steps do not count, since their grey places the boundary.
    """
    full, empty = np.pad((coverage == 1) & inside, 1), np.pad(coverage == 0, 1, constant_values=1)
    hard_steps = sum(
        np.count_nonzero(full & np.roll(empty, direction, axis))
        for axis in range(inside.ndim)
        for direction in (-1, 1)
    )
    return float(2 / inside.ndim * shift * hard_steps / np.count_nonzero(inside))
