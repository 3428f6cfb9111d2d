"""The voxels next to a boundary, where it passes between them, and the distance beyond them."""

from typing import NamedTuple, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

Mask: TypeAlias = NDArray[np.bool_]
Samples: TypeAlias = NDArray[np.float32]
Layers: TypeAlias = NDArray[np.uint8]
"""1 at a voxel with a face on the boundary, 2 at the other voxels that touch those, and else 0."""

# Of more crossings than this, an even selection stands for all.
_MOST_CROSSINGS = 400_000
# Distances are found at this many points at most, and interpolated. Data with more voxels are
# solved on grids that are coarser still.
_MOST_DISTANCES = 50**3
# They are cut off at this many of those points' spacings: a cell's diagonal on the coarsest grid.
_DISTANCE_REACH = 6
# Far from a surface many of its points are about as near. Large leaves and loose boxes then make
# the search two or three times as quick as SciPy's defaults.
_LEAF_SIZE = 64


class Crossings(NamedTuple):
    """Where the boundary cuts the lines between the centres of neighbouring voxels."""

    inner: NDArray[np.intp]
    """The flat index of the voxel inside."""
    outer: NDArray[np.intp]
    axes: NDArray[np.intp]
    share: NDArray[np.float64]
    """How far it is from the inner voxel to the outer one."""
    stride: int
    """How many crossings each one stands for."""

    def between(self, inner: NDArray, outer: NDArray) -> NDArray[np.float64]:
        """Interpolate what is given at the two voxels, with the crossings on the last axis."""
        return inner + self.share * (outer - inner)

    def of(self, values: NDArray) -> NDArray[np.float64]:
        """Interpolate an array of all voxels."""
        return self.between(values.ravel()[self.inner], values.ravel()[self.outer])

    def indices(self, shape: tuple[int, ...]) -> NDArray[np.float64]:
        """Return a row of fractional indices for each."""
        return self.between(*(np.array(np.unravel_index(end, shape)) for end in self[:2])).T

    def shifted(self, values: NDArray, offset: NDArray) -> NDArray[np.float64]:
        """Interpolate an array at some voxels' distance, which its padding must allow."""
        step = offset @ np.cumprod([1, *values.shape[:0:-1]])[::-1]
        return self.between(*(values.take(end + step, mode="clip") for end in self[:2]))

    def gradients(self, levels: Samples) -> NDArray[np.float64]:
        """Return a row of derivatives by the index for each."""
        units = np.eye(levels.ndim, dtype=np.intp)
        rows = np.column_stack([self.shifted(levels, e) - self.shifted(levels, -e) for e in units])
        rise = levels.ravel()[self.outer] - levels.ravel()[self.inner]
        rows[np.arange(len(rows)), self.axes] = 2 * rise * np.sign(self.outer - self.inner)
        return rows / 2

    def areas(self, gradients: NDArray, steps: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the part of the boundary that each stands for. A voxel's edges are `steps`."""
        along = np.abs(gradients[np.arange(len(gradients)), self.axes])
        # Lines along an axis meet the boundary as often as the gradient has of that component.
        shares = along / np.sum(gradients**2, axis=1) * lengths(gradients @ np.linalg.inv(steps))
        return self.stride * abs(np.linalg.det(steps)) * shares


def lengths(rows: NDArray) -> NDArray[np.float64]:
    """Return the length of each row."""
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


def crossings(levels: Samples) -> Crossings:
    """Return the crossings of a level set, by linear interpolation."""
    inside, parts = levels < 0, []
    for axis in range(levels.ndim):
        below, above = _neighbours(axis)
        is_cut = np.zeros_like(inside)
        is_cut[below] = inside[below] != inside[above]
        first = np.flatnonzero(is_cut)
        parts.append([first, first + inside[(0,) * (axis + 1)].size, np.full(len(first), axis)])
    stride = max(-(-sum(len(part[0]) for part in parts) // _MOST_CROSSINGS), 1)
    first, second, axes = np.hstack(parts)[:, ::stride]
    inner, outer = np.where(inside.ravel()[first], [first, second], [second, first])
    depth, height = (levels.ravel()[end].astype(np.float64) for end in (inner, outer))
    return Crossings(inner, outer, axes, depth / (depth - height), stride)


def boundary_layers(inside: Mask) -> Layers:
    """Return the layers of a mask."""
    first = np.zeros_like(inside)
    for below, above in map(_neighbours, range(inside.ndim)):
        is_cut = inside[below] != inside[above]
        first[below] |= is_cut
        first[above] |= is_cut
    near = first.copy()
    for below, above in map(_neighbours, range(inside.ndim)):
        near[below] |= near[above]
        near[above] |= near[below]
    return 2 * near.view(np.uint8) - first.view(np.uint8)


def distances(indices: NDArray, inside: Mask, steps: NDArray[np.float64]) -> Samples:
    """Return roughly how far each voxel is from some points on the boundary of `inside`."""
    sides = np.linalg.norm(steps, axis=0)
    spacing = max((inside.size * sides.prod() / _MOST_DISTANCES) ** (1 / inside.ndim), 1)
    strides = np.maximum(np.round(spacing / sides), 1)
    counts = np.ceil(np.subtract(inside.shape, 1) / strides).astype(int) + 1
    axes = [
        np.linspace(0, n - 1, m).round().astype(int)
        for n, m in zip(inside.shape, counts, strict=True)
    ]
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1) @ steps.T
    reach = _DISTANCE_REACH * (strides * sides).max()
    points = indices[:: int(strides.min())] @ steps.T
    tree = scipy.spatial.KDTree(points, _LEAF_SIZE, compact_nodes=False, balanced_tree=False)
    found = np.minimum(tree.query(nodes, distance_upper_bound=reach)[0], reach)
    # With its sign the distance has no kink at the boundary, and so can be interpolated.
    signed = np.where(inside[np.ix_(*axes)], -found, found).astype(np.float32)
    for axis, (known, size) in enumerate(zip(axes, inside.shape, strict=True)):
        if len(known) < size:
            share, cell = np.modf(np.interp(np.arange(size), known, np.arange(len(known))))
            rises = np.diff(signed, axis=axis).take(cell.astype(int), axis, mode="clip")
            rises *= share.astype(np.float32).reshape(-1, *[1] * (inside.ndim - 1 - axis))
            signed = np.add(signed.take(cell.astype(int), axis), rises, out=rises)
    return np.abs(signed, out=signed)


def _neighbours(axis: int) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """Return the slices of all voxels that have a next one along an axis, and of those."""
    before = (slice(None),) * axis
    return (*before, slice(-1)), (*before, slice(1, None))
