"""The error of a level of a blurred mask: how far it is from the boundary of the mask itself.

Lengths are in mean sides of a voxel.
"""

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import ndimage

from ..._advice import worded
from ..._grid import voxel_betti
from ..leeway import Leeway
from .band import Mask, Samples, crossings
from .boundary import Boundary, closed_boundary, own_frame
from .level_set import REACH
from .mask_boundary import mask_boundary
from .unblur import Unblurred

# The multiples of the way to the mask by which the boundary moves as a whole, and piece by piece.
# The second holds where the effects of the first cancel. From `experiments.mask_errors --tuning`.
_SHIFT, _SPREAD = 1.3, 0.5
# A lost limb of this share of the shape's size has low modes of its own, which no move stands for.
_LONG_LIMB = 0.25
# Areas are compared over so many crossings, since single ones pair up unevenly.
_NEIGHBOURS = 16


def with_blur(
    boundary: Boundary,
    start: NDArray[np.intp],
    inside: Mask,
    blur: Unblurred,
    steps: NDArray[np.float64],
) -> Boundary:
    """Return the boundary of the voxels `inside`, with errors that reach to the mask.

    Its first sample is at the index `start` of those voxels.
    """
    (edges, side), inside = own_frame(steps), inside[blur.box]
    # Components that the level or `largest` leaves out are no part of the shape.
    labels = ndimage.label(blur.mask, np.ones((3,) * inside.ndim))[0]
    mask = blur.mask & np.isin(labels, labels[inside])
    if not mask.any():
        return boundary
    offset = start - [part.start - REACH for part in blur.box]
    leeway, lost = _leeway(boundary.samples, offset, mask, edges)
    widths = " x ".join(dict.fromkeys(f"{width:.1f}" for width in blur.widths))
    note = f"Took the values for a mask blurred by {widths} voxels. The errors reach to that mask."
    error: Leeway | float = leeway.scaled(side)
    if lost > _LONG_LIMB * mask.sum() ** (1 / mask.ndim) or not _has_topology_of(inside, mask):
        note += " It has other parts or holes, so its values may be quite different."
        error = max(leeway.typical_error(inside.sum()), 1.0)
    advice = " `smooth=False` takes the level itself for the shape."
    return boundary._replace(error=error, notes=(worded(note + advice),))


def _leeway(
    samples: Samples, offset: NDArray, mask: Mask, edges: NDArray[np.float64]
) -> tuple[Leeway, float]:
    """Return the moves from the zeros of `samples`, at `offset` in the padded mask, to its own.

    Also return the length of the longest limb or crevice that the blur wiped out.
    """
    levels, own = closed_boundary(mask, edges, lambda _, within: mask_boundary(within, edges))
    cuts = crossings(samples)
    indices, areas = cuts.indices(samples.shape), cuts.areas(cuts.gradients(samples), edges)
    shift = -ndimage.map_coordinates(levels, (indices + offset).T, order=1, mode="nearest")
    points = (indices + offset) @ edges.T
    # Such a limb moves the point where it began by its length.
    tree = scipy.spatial.KDTree(points)
    lengths, roots = tree.query(own.points)
    lost, voxel = np.zeros(len(points)), np.linalg.norm(edges, axis=0).max()
    np.maximum.at(lost, roots, lengths - np.abs(shift[roots]) - voxel)
    # Values rise ever faster as a shape thins, so their derivatives understate the way inwards.
    thicknesses = np.sum(samples < 0) / areas.sum(), mask.sum() / own.areas.sum()
    shift *= max(thicknesses[0] / thicknesses[1], 1)
    # A cavity that widens on its way to the mask sweeps a frustum, and not a prism.
    around = tree.query(points, min(_NEIGHBOURS, len(points)))[1]
    reached = np.bincount(roots, own.areas, len(points))
    gains = reached[around].sum(axis=1) / areas[around].sum(axis=1)
    shift *= np.where((shift < 0) & (gains > 1), (1 + np.sqrt(gains) + gains) / 3, 1)
    of_mask = (own.spread + own.shift)[scipy.spatial.KDTree(own.points).query(points)[1]]
    spread = of_mask + _SPREAD * np.abs(shift) + lost
    leeway = Leeway(indices @ edges.T, areas, _SHIFT * shift, spread, own.piece_area)
    return leeway, float(lost.max())


def _has_topology_of(inside: Mask, mask: Mask) -> bool:
    """Return whether a level has the Betti numbers of the mask, with its pinholes or without."""
    betti = tuple(voxel_betti(inside))
    if betti == tuple(voxel_betti(mask)):
        return True
    return betti == tuple(voxel_betti(ndimage.uniform_filter(mask, 3, np.float32) > 0.5))
