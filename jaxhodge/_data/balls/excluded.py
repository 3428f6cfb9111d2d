"""What a ball that rolls over a molecule cannot reach: the solvent-excluded surface.

The probe's centre keeps outside the atoms grown by its radius (Richards, 1977). A point is
excluded if it is further than that radius from all such places. The nearest lies on a sphere, on a
circle where two meet, or at a corner of three, and the alpha complex lists those that matter.
"""

from pathlib import Path

import numpy as np
import scipy
from numpy.typing import NDArray

from ...shapes import nearest_ball
from .alpha import meeting_balls

# Places of the probe are sampled this far apart, in its radii. They all touch the atoms exactly,
# so the surface is off by only about an eighth of the square of this.
_SAMPLING = 0.2
# No sphere needs more samples than this across its radius, however small the probe is.
_MOST_SAMPLES = 16
# A place that is this share of a radius inside a ball is on it, to rounding.
_ROUNDING = 1e-6
# Depths are cut off at this many radii of an atom, which is more than any grid's cell.
_DEEPEST = 6
# The samples of this many spheres take some tens of megabytes.
_ATOMS_AT_ONCE = 500


class ExcludedSurface:
    """The surface for one probe. It hashes by identity, so it can be a static field."""

    def __init__(self, path: Path, centers: NDArray, radii: NDArray, probe: float) -> None:
        self._centers, self._radii, self._probe = centers, radii, probe
        grown = radii + probe
        spacing = max(_SAMPLING * probe, grown.max() / _MOST_SAMPLES)
        pairs, triples = meeting_balls(path, centers, grown)
        lone = np.setdiff1d(np.arange(len(centers)), pairs)

        corners, owners = _corners(centers[triples], grown[triples])
        is_free = self._is_free(corners)
        # A circle is free somewhere only if it ends at a free corner, or has no corners at all.
        pairs = pairs[_is_face(pairs, triples[owners[is_free]]) | ~_is_face(pairs, triples)]
        arcs, owners = _circles(centers[pairs], grown[pairs], spacing)
        is_clear = self._is_free(arcs)
        # So too for a sphere. The buried ones of a large molecule are most of them.
        atoms = np.union1d(pairs[owners[is_clear]], lone)
        directions = _directions(int(4 * np.pi * (grown.max() / spacing) ** 2))
        places = [corners[is_free], arcs[is_clear]]
        for some in np.array_split(atoms, len(atoms) // _ATOMS_AT_ONCE + 1):
            caps = (centers[some, None] + grown[some, None, None] * directions).reshape(-1, 3)
            places.append(caps[self._is_free(caps)])
        self._places = scipy.spatial.KDTree(np.concatenate(places), compact_nodes=False)

    def encloses(self, points: NDArray) -> NDArray[np.bool_]:
        """Return whether the probe cannot cover each point."""
        return self._levels(points, 1.01 * self._probe) < 0

    def signed_distance(self, points: NDArray) -> NDArray:
        """Return the distance to the surface, negative inside."""
        return self._levels(points, self._probe + _DEEPEST * self._radii.max())

    def _levels(self, points: NDArray, reach: float) -> NDArray[np.float64]:
        flat = points.reshape(-1, 3).astype(np.float64)
        levels = self._clearance(flat)
        is_near = levels < self._probe
        depths = self._places.query(flat[is_near], distance_upper_bound=reach)[0]
        levels[is_near] = self._probe - np.minimum(depths, reach)
        return levels.reshape(points.shape[:-1])

    def _clearance(self, points: NDArray) -> NDArray[np.float64]:
        owners = nearest_ball(self._centers, self._radii, points)
        return np.linalg.norm(points - self._centers[owners], axis=1) - self._radii[owners]

    def _is_free(self, places: NDArray) -> NDArray[np.bool_]:
        return self._clearance(places) > self._probe - _ROUNDING * self._radii.max()


def _is_face(pairs: NDArray, triples: NDArray) -> NDArray[np.bool_]:
    """Return which pairs are within a triple. All are in ascending order."""
    code = np.array([max(pairs.max(initial=0), triples.max(initial=0)) + 1, 1])
    return np.isin(pairs @ code, triples[:, [[0, 1], [0, 2], [1, 2]]] @ code)


def _corners(centers: NDArray, radii: NDArray) -> tuple[NDArray, NDArray[np.intp]]:
    """Return the points that lie on all three spheres of a row, and their rows."""
    arms = centers[:, 1:] - centers[:, :1]
    along = (np.sum(arms**2, axis=2) + radii[:, :1] ** 2 - radii[:, 1:] ** 2) / 2
    feet = (np.linalg.pinv(arms) @ along[..., None])[..., 0]
    normals = np.cross(arms[:, 0], arms[:, 1])
    squares, areas = radii[:, 0] ** 2 - np.sum(feet**2, axis=1), np.sum(normals**2, axis=1)
    [rows] = np.nonzero((squares >= 0) & (areas > 0))
    rises = normals[rows] * np.sqrt(squares[rows] / areas[rows])[:, None]
    feet = centers[rows, 0] + feet[rows]
    return np.concatenate([feet + rises, feet - rises]), np.tile(rows, 2)


def _circles(centers: NDArray, radii: NDArray, spacing: float) -> tuple[NDArray, NDArray[np.intp]]:
    """Return points on the circle in which the two spheres of a row meet, and their rows."""
    axes = centers[:, 1] - centers[:, 0]
    gaps = np.linalg.norm(axes, axis=1)
    axes = axes / gaps[:, None]
    along = (gaps**2 + radii[:, 0] ** 2 - radii[:, 1] ** 2) / (2 * gaps)
    sizes = np.sqrt(np.maximum(radii[:, 0] ** 2 - along**2, 0))
    counts = (2 * np.pi * sizes / spacing).astype(int) + 1
    rows = np.repeat(np.arange(len(gaps)), counts)
    angles = (2 * np.pi * np.arange(len(rows)) / counts[rows])[:, None]
    first = np.cross(axes, np.eye(3)[np.abs(axes).argmin(axis=1)])
    first *= (sizes / np.linalg.norm(first, axis=1))[:, None]
    middles, second = centers[:, 0] + along[:, None] * axes, np.cross(axes, first)
    return middles[rows] + np.cos(angles) * first[rows] + np.sin(angles) * second[rows], rows


def _directions(count: int) -> NDArray[np.float64]:
    """Return Fibonacci's even points on the unit sphere."""
    heights, angles = (
        1 - (2 * np.arange(count) + 1) / count,
        np.pi * (5**0.5 + 1) * np.arange(count),
    )
    widths = np.sqrt(1 - heights**2)
    return np.column_stack([widths * np.cos(angles), widths * np.sin(angles), heights])
