"""Holes, slits, specks and sheets that lie between the samples, and the topology that has them.

From each sample near the wall, Newton's steps lead to the wall, and a probe looks on along the
normal. If it finds a wall that faces the first, the samples there are halved until they show both.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ..._geometry import Grid
from ..._status import EDGES, Cause
from .oracle import Fault, Oracle
from .samples import SAMPLES_ACROSS, distances, even_axes, unit
from .voxel_tree import DEPTH, VoxelTree

OPPOSED = -0.9
"""Walls face each other if their normals are opposed to within 25°."""
# The sides of a triangle, the least opposed that can close round a hole, have a cosine of −0.5.
_CLOSING = -0.3
# In sides of a voxel: how far a probe looks, and the width that voxels show in any direction.
_PROBE, _RESOLVED = 2.0, 2.5
# In shares of the largest coordinate. Walls this close are those of two solids that touch.
_NO_WIDTH = 1e-9
# A shape may touch the grid's edge, where rounding puts it this share of a sample outside.
_TOUCHING = 1e-6
# Samples are moved by this share of their spacing, off the faces on which two solids touch.
_NUDGE = 1e-7
# Past so many added voxels, a thin feature is drawn one voxel thick and not resolved.
_MOST_VOXELS = 100_000
_NEWTON_STEPS = 3
# A probe whose normal has a smaller cosine with its way has met a third wall, and is halved.
_ALIGNED, _MOST_HALVINGS = 0.98, 7


class Narrows(NamedTuple):
    """Points of the wall that another wall faces."""

    places: np.ndarray
    spans: np.ndarray
    """From each to the other wall."""

    @property
    def widths(self) -> np.ndarray:
        return np.linalg.norm(self.spans, axis=1)

    def where(self, is_chosen: np.ndarray) -> "Narrows":
        """Return some of the points."""
        return Narrows(self.places[is_chosen], self.spans[is_chosen])


def together(parts: list[Narrows]) -> Narrows:
    """Return the points of several."""
    return Narrows._make(map(np.concatenate, zip(*parts, strict=True)))


def topology(oracle: Oracle, grid: Grid) -> tuple[tuple[int, ...], Narrows, Narrows]:
    """Return the Betti numbers, the thin gaps and the thin parts, unless the shape is at fault."""
    axes = even_axes(grid, SAMPLES_ACROSS[grid.dim], np.subtract(grid.shape, 1))
    tree, steps = VoxelTree(tuple(map(len, axes))), np.array([own[1] - own[0] for own in axes])
    around = np.array(list(itertools.product((-1, 0, 1), repeat=grid.dim)))
    is_inside, is_deep, first = np.empty(0, bool), np.empty(0, bool), 0
    found: dict[int, list[Narrows]] = {1: [], -1: []}
    near = {sign: np.empty((0, grid.dim)) for sign in found}
    while first < len(tree.sides):
        corners, sides = tree.corners[first:], tree.sides[first:, None]
        centres = grid.lower + ((corners + sides / 2) / 2**DEPTH - 0.5 + _NUDGE) * steps
        probe = _Probe(oracle, grid, centres, sides / 2**DEPTH * steps)
        if not first:
            _check_edges(probe.depths.reshape(tree.shape) / steps.max())
        cells_deep = np.abs(probe.depths) / (sides[:, 0] / 2**DEPTH * steps.max())
        inside, deep = probe.depths < 0, cells_deep > 0.5
        is_coarse, is_drawn = np.zeros((2, len(centres)), bool)
        is_beside = deep & (cells_deep < _PROBE)
        for sign in found:
            near[sign] = np.concatenate(
                [near[sign], centres[is_beside & (sign * probe.depths > 0)]]
            )
            seen = probe.across(sign, near[sign])
            found[sign].append(seen.narrows)
            # The sharp lip of a slit must not close it.
            inside[seen.in_wedges[~is_drawn[seen.in_wedges]]] = inside[seen.in_narrows] = sign < 0
            is_coarse[seen.too_coarse] = is_drawn[seen.in_narrows] = True
        is_inside, is_deep = np.append(is_inside, inside), np.append(is_deep, deep)
        # With its neighbours a voxel covers the feature, and sizes change by steps of two.
        first, sides = len(tree.sides), sides[is_coarse]
        leaves = tree.leaves_at(
            (corners[is_coarse] + sides // 2)[:, None] + sides[:, None] * around
        )
        leaves = np.unique(leaves[(leaves >= 0) & (tree.sides[leaves] >= np.maximum(sides, 2))])
        if first + len(leaves) * 2**grid.dim <= tree.shape.prod() + _MOST_VOXELS:
            tree.halve(leaves)
        else:
            # What could not be resolved counts as it is drawn.
            is_deep[-len(centres) :] |= is_drawn & is_coarse
    if not is_inside.any():
        raise Fault(Cause.EMPTY)
    return tree.betti(is_inside, is_deep), together(found[1]), together(found[-1])


def _check_edges(depths: np.ndarray) -> None:
    for index, edge in enumerate(EDGES[: 2 * depths.ndim]):
        if np.any(np.take(depths, -(index % 2), axis=index // 2) < -_TOUCHING):
            raise Fault(edge)


class _Seen(NamedTuple):
    """What is narrow on one side of the wall, and the numbers of the voxels that this concerns."""

    narrows: Narrows
    too_coarse: np.ndarray
    in_narrows: np.ndarray
    in_wedges: np.ndarray


class _Probe:
    """The centres of some voxels, and the nearest points of the wall for those beside it."""

    def __init__(self, oracle: Oracle, grid: Grid, centres: np.ndarray, sizes: np.ndarray) -> None:
        self._oracle, self._grid, self._centres, self._sizes = oracle, grid, centres, sizes
        self.depths, normals = self._level(centres)
        self._near = own = np.flatnonzero(
            np.abs(self.depths) < np.sqrt(np.einsum("vx,vx->v", sizes, sizes))
        )
        feet, has_arrived = self._feet(centres[own], self.depths[own], normals[own])
        self._own, self._places, self._normals = (
            part[has_arrived] for part in (own, feet, normals[own])
        )

    def across(self, sign: int, seen: np.ndarray) -> _Seen:
        """Look across the outside, or for a `sign` of −1 the inside. It has the samples `seen`."""
        from scipy.spatial import KDTree

        own, places, ways = self._own, self._places, sign * self._normals
        sides = self._sizes[own].max(axis=1)
        probes = places + _PROBE * sides[:, None] * ways
        depths, normals = self._level(probes)
        for _ in range(_MOST_HALVINGS):
            cosines = sign * np.sum(normals * ways, axis=1)
            left = (cosines >= _CLOSING) & ((cosines < _ALIGNED) | (sign * depths < 0))
            if not left.any():
                break
            probes[left] = (places[left] + probes[left]) / 2
            depths[left], normals[left] = self._level(probes[left])
        is_met = (cosines < _CLOSING) & (np.abs(depths) < 2 * _PROBE * sides)
        if not is_met.any():
            return _Seen(Narrows(places[:0], ways[:0]), own[:0], own[:0], own[:0])
        others, has_arrived = self._feet(probes[is_met], depths[is_met], normals[is_met])
        own, places, ways, sides, cosines, backs = (
            part[is_met] for part in (own, places, ways, sides, cosines, sign * normals)
        )
        # At half this distance along the way, the tangents of the two walls are equally far.
        widths = 2 * np.sum((places - others) * backs, axis=1) / (1 - cosines)
        is_thin = has_arrived & (widths > _NO_WIDTH * self._oracle.reach)
        is_thin &= widths < _RESOLVED * sides
        is_coarse, middles = is_thin & (cosines < OPPOSED), places + widths[:, None] / 2 * ways
        is_real = is_thin.copy()
        is_real[is_thin] = sign * self._level(middles[is_thin])[0] > 0
        narrows = Narrows(places, widths[:, None] * ways).where(is_real & is_coarse)
        # A wedge that opens into no sample may be the corner of a small hole.
        if (is_wedge := is_thin & ~is_coarse).any():
            nearest = KDTree(seen).query(places[is_wedge])[0]
            is_coarse[is_wedge] = nearest > 2 * _RESOLVED * sides[is_wedge]
        across, kinds = unit(ways - backs), (is_real & is_wedge, is_real & ~is_wedge)
        in_wedges, in_narrows = (self._on_planes(sign, middles[k], across[k]) for k in kinds)
        return _Seen(narrows, own[is_coarse], in_narrows, in_wedges)

    def _on_planes(self, sign: int, middles: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Return the voxels in which a nearby plane passes through the side that has this sign.

        At the mouth of a slit another wall is the nearest, so a voxel cannot rely on its own probe.
        """
        from scipy.spatial import KDTree

        if not len(middles):
            return np.empty(0, int)
        own = self._near
        centres, sizes = self._centres[own], self._sizes[own]
        apart, nearest = KDTree(middles).query(
            centres, distance_upper_bound=_RESOLVED * sizes.max()
        )
        ways = normals.take(nearest, axis=0, mode="clip")
        offsets = np.sum((middles.take(nearest, axis=0, mode="clip") - centres) * ways, axis=1)
        is_met = (apart < np.inf) & (np.abs(offsets) <= np.sum(np.abs(ways) * sizes, axis=1) / 2)
        landings = (centres + offsets[:, None] * ways)[is_met]
        return own[is_met][sign * self._level(landings)[0] > 0]

    def _feet(
        self, points: np.ndarray, depths: np.ndarray, normals: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return where Newton's steps lead, and whether they are closing in on a wall."""
        points, first, last = points - depths[:, None] * normals, np.abs(depths), np.abs(depths)
        left = np.arange(len(points))
        for _ in range(_NEWTON_STEPS):
            depths, normals = self._level(points[left])
            last[left] = np.abs(depths)
            goes_on = (last[left] > _NO_WIDTH * self._oracle.reach) & (last[left] < first[left])
            left = left[goes_on]
            points[left] -= depths[goes_on, None] * normals[goes_on]
            if not len(left):
                break
        return points, last <= first / 2 + _NO_WIDTH * self._oracle.reach

    def _level(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the signed distances and the normals. The level set may have none off the grid."""
        values, slopes = self._oracle.level(np.clip(points, self._grid.lower, self._grid.upper))
        return distances(values, slopes), unit(slopes)
