"""Voxels of many sizes, and the exact Betti numbers of their union."""

import numpy as np
import scipy

DEPTH = 12
"""A voxel can be halved so often, which reaches a few millionths of the grid."""


class VoxelTree:
    """A lattice of voxels that can be halved. Corners and sides count the smallest voxels.

    A voxel keeps its number when it is halved, and its children follow all the others.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self._steps = np.array(shape), np.array([*np.ndindex((2,) * len(shape))])
        self.corners = np.indices(shape).reshape(len(shape), -1).T << DEPTH
        self.sides = np.full(len(self.corners), 1 << DEPTH)
        self.children = np.zeros(len(self.corners), int)
        """The number of each voxel's first child, or 0."""

    def halve(self, voxels: np.ndarray) -> None:
        """Give these voxels their children."""
        halves, count = self.sides[voxels] // 2, len(self._steps)
        corners = self.corners[voxels, None] + halves[:, None, None] * self._steps
        self.children[voxels] = len(self.sides) + count * np.arange(len(voxels))
        self.corners = np.concatenate([self.corners, corners.reshape(-1, len(self.shape))])
        self.sides = np.concatenate([self.sides, halves.repeat(count)])
        self.children = np.pad(self.children, (0, count * len(voxels)))

    def leaves_at(self, places: np.ndarray) -> np.ndarray:
        """Return the leaves that hold the smallest voxels with these corners, or −1 outside."""
        shape, places = places.shape[:-1], places.reshape(-1, len(self.shape))
        coarse = places >> DEPTH
        is_within = np.all((coarse >= 0) & (coarse < self.shape), axis=1)
        found = np.where(is_within, np.ravel_multi_index(tuple(coarse.T), self.shape, "clip"), -1)
        left, numbers = np.flatnonzero(is_within), 2 ** np.arange(len(self.shape))[::-1]
        for bit in reversed(range(DEPTH)):
            left = left[self.children[found[left]] > 0]
            found[left] = self.children[found[left]] + (places[left] >> bit & 1) @ numbers
        return found.reshape(shape)

    def octants(self) -> np.ndarray:
        """Return the leaves round each corner of a leaf, with the last axis changing first."""
        whole = np.pad(np.arange(self.shape.prod()).reshape(self.shape), 1, constant_values=-1)
        around = np.lib.stride_tricks.sliding_window_view(whole, (2,) * len(self.shape))
        around = around.reshape(-1, len(self._steps))
        if not self.children.any():
            return around
        small = slice(self.shape.prod(), None)
        points = self.corners[small, None] + self.sides[small, None, None] * self._steps
        extent = (self.shape << DEPTH) + 1
        keys = np.sort(np.ravel_multi_index(tuple(points.reshape(-1, len(extent)).T), extent))
        points = np.stack(np.unravel_index(keys[np.diff(keys, prepend=-1) > 0], extent), axis=1)
        is_whole = np.all(np.append(self.children, 0)[around] == 0, axis=1)
        return np.concatenate([around[is_whole], self.leaves_at(points[:, None] + self._steps - 1)])

    def betti(self, is_inside: np.ndarray, is_deep: np.ndarray) -> tuple[int, ...]:
        """Return β_0, …, β_n of the closed leaves that are inside.

        Samples cut the tip off a sharp corner, so a part or a hole counts only if it `is_deep`.
        """
        dim, octants, is_leaf = len(self.shape), self.octants(), np.append(self.children == 0, True)
        is_inside, is_deep = np.append(is_inside, False), np.append(is_deep, True) & is_leaf

        def parts(side: bool) -> tuple[np.ndarray, np.ndarray]:
            is_own = (is_inside == side) & is_leaf
            return is_own, self._parts(octants, is_own, side)

        found, has_changed = [], False
        for side in (True, False):
            found.append(parts(side))
            is_own, labels = found[-1]
            is_false = is_own & (np.bincount(labels, is_deep)[labels] == 0)
            if is_false.any() and np.any(is_own & is_deep):
                is_inside, has_changed = is_inside ^ is_false, True
        found = [parts(True), parts(False)] if has_changed else found
        inner, outer = (np.count_nonzero(np.bincount(labels[own])) for own, labels in found)
        # Each point counts the cells that extend upwards from it. On a flat side they cancel.
        filled, euler = is_inside[octants.T], 0
        for cell in self._steps:
            count = np.count_nonzero(filled[np.all(self._steps >= cell, axis=1)].any(axis=0))
            euler += (-1) ** int(cell.sum()) * count
        if dim == 2:
            return int(inner), int(inner - euler), 0
        return int(inner), int(inner + outer - 1 - euler), int(outer - 1), 0

    def _parts(self, octants: np.ndarray, is_own: np.ndarray, by_corners: bool) -> np.ndarray:
        """Label the leaves joined by faces, or also `by_corners`. The last is the outside."""
        if not self.children.any():
            # On a plain lattice this is many times quicker.
            joins = np.ones((3,) * len(self.shape)) if by_corners else None
            whole = np.pad(is_own[:-1].reshape(self.shape), 1, constant_values=is_own[-1])
            labels = scipy.ndimage.label(whole, joins)[0]
            return np.append(labels[(slice(1, -1),) * whole.ndim], labels.flat[0])
        octants, size = octants % len(is_own), len(is_own)
        octants = octants[is_own[octants].any(axis=1)]
        held = is_own[octants]
        if by_corners:
            first = octants[np.arange(len(octants)), held.argmax(axis=1)]
            ends = np.broadcast_to(first[:, None], held.shape)[held], octants[held]
        else:
            one, other = np.nonzero(np.triu(np.abs(self._steps[:, None] - self._steps).sum(2) == 1))
            is_joined = held[:, one] & held[:, other]
            ends = octants[:, one][is_joined], octants[:, other][is_joined]
        links = scipy.sparse.coo_array((np.ones(len(ends[0]), bool), ends), (size, size))
        return scipy.sparse.csgraph.connected_components(links, directed=False)[1]
