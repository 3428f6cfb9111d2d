"""Plane regions as closed splines through evenly spaced points, which are complex numbers.

Lengths are in units in which the region has about the area of the unit disk.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import scipy.ndimage
import scipy.spatial
import skimage.measure
from numpy.typing import NDArray

Points: TypeAlias = NDArray[np.complex128]
Outline: TypeAlias = tuple[Points, ...]
"""Loops with the inside on their left: a part runs counterclockwise, and a hole clockwise."""

# About six points to the shortest wave of 40 values. Finer features are not heard.
SPACING = 0.06
# A loop's number of points is a multiple of this, so that drawings share compiled code.
_POINTS_STEP = 16
# Chords that cross have ends within 0.71 spacings of each other, so this gap rules that out.
_LEAST_GAP = 0.75
# A hole or a part with points closer than this is too small to be drawn.
_LEAST_STEP = SPACING / 5


class Unusable(Exception):
    """An outline crosses itself, or cannot be meshed."""


def on_spline(loop: Points, places: NDArray[np.float64]) -> Points:
    """Return the periodic cubic spline through the points, at fractional indices."""
    flat = scipy.ndimage.map_coordinates(loop, places.reshape(1, -1), order=3, mode="grid-wrap")
    return flat.reshape(places.shape)


def edges(loop: Points) -> Points:
    """Return the chord from each point to the next."""
    return np.concatenate([loop[1:], loop[:1]]) - loop


def turns(loop: Points) -> NDArray[np.float64]:
    """Return the angle through which the loop turns left at each point."""
    chords = edges(loop)
    return np.angle(chords / np.roll(chords, 1))


def normals(loop: Points) -> Points:
    """Return the outward unit normal at each point."""
    across = np.roll(loop, -1) - np.roll(loop, 1)
    return -1j * across / np.abs(across)


def area(loop: Points) -> float:
    """Return the area within a loop, which is negative for a hole."""
    return float(np.vdot(loop, edges(loop)).imag) / 2


def slenderness(outline: Outline) -> float:
    """Return the perimeter over that of the disk of the same area."""
    perimeter = sum(np.abs(edges(loop)).sum() for loop in outline)
    return float(perimeter / np.sqrt(4 * np.pi * abs(sum(map(area, outline)))))


def centroid(loop: Points) -> complex:
    """Return the centre of the area within a loop."""
    chords = edges(loop)
    wedges = (loop.conj() * chords).imag
    return complex(wedges @ (2 * loop + chords) / (3 * wedges.sum()))


def betti(outline: Outline) -> tuple[int, int, int]:
    """Return the numbers of parts and of holes, and a zero."""
    parts = sum(area(loop) > 0 for loop in outline)
    return parts, len(outline) - parts, 0


def with_area(outline: Outline, wanted: float) -> Outline:
    """Return the outline enlarged about the origin to this area."""
    factor = np.sqrt(wanted / sum(map(area, outline)))
    return tuple(resampled(factor * loop) for loop in outline)


def resampled(loop: Points, count: int | None = None) -> Points:
    """Return points at equal distances along the spline, by default about `SPACING` apart."""
    lengths = np.concatenate([[0], np.cumsum(np.abs(edges(loop)))])
    count = count or _POINTS_STEP * max(round(lengths[-1] / SPACING / _POINTS_STEP), 1)
    wanted = np.arange(count) * lengths[-1] / count
    return on_spline(loop, np.interp(wanted, lengths, np.arange(len(lengths))))


def rounded(corners: Points, width: float = SPACING) -> Points:
    """Return evenly spaced points on a polygon whose corners are blurred over this width."""
    lengths = np.concatenate([[0], np.cumsum(np.abs(edges(corners)))])
    count = max(round(2 * lengths[-1] / SPACING), _POINTS_STEP)
    even = np.interp(
        np.arange(count) * lengths[-1] / count, lengths[:-1], corners, period=lengths[-1]
    )
    return resampled(
        scipy.ndimage.gaussian_filter1d(even, width * count / lengths[-1], mode="wrap")
    )


def pairs(points: Points) -> NDArray[np.float64]:
    """Return rows of x and y."""
    return np.stack([points.real, points.imag], axis=-1)


def inside(loops: Sequence[Points], points: Points) -> NDArray[np.bool_]:
    """Return which points lie within the polygons of an outline."""
    rows = pairs(points)
    windings = sum(
        np.sign(area(loop)) * skimage.measure.points_in_poly(rows, pairs(loop)) for loop in loops
    )
    return np.asarray(windings) > 0


def is_simple(outline: Outline) -> bool:
    """Return whether the loops keep clear of themselves and of each other."""
    sizes = np.array([len(loop) for loop in outline])
    owner = np.repeat(np.arange(len(sizes)), sizes)
    points = np.concatenate(outline)
    steps = np.array([np.abs(edges(loop)).max() for loop in outline])
    if steps.min() < _LEAST_STEP:
        return False
    tree = scipy.spatial.cKDTree(pairs(points))
    first, second = tree.query_pairs(_LEAST_GAP * steps.max(), output_type="ndarray").T
    apart = np.minimum(second - first, sizes[owner[first]] - (second - first))
    is_close = np.abs(points[first] - points[second]) < _LEAST_GAP * steps[owner[first]]
    return not np.any((owner[first] != owner[second]) | ((apart > 1) & is_close))


def packed(outline: Outline) -> NDArray[np.float64]:
    """Return an outline as one row of numbers, for a journal."""
    sizes = [len(outline), *map(len, outline)]
    return np.concatenate([sizes, pairs(np.concatenate(outline)).ravel()])


def unpacked(row: NDArray[np.float64]) -> Outline:
    """Undo `packed`."""
    loops = int(row[0])
    points = row[1 + loops :: 2] + 1j * row[2 + loops :: 2]
    return tuple(np.split(points, np.cumsum(row[1:loops]).astype(int)))
