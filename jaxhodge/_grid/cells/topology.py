"""Exact Betti numbers of cubical sets, from components, cavities and the Euler characteristic."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int
from numpy.typing import NDArray

from ..._jax import matmul, rows_of, varying_like
from .halfgrid import orientations, strides

# Each round follows the labels this many times.
_JUMPS = 6


def cell_counts(kept: Bool[Array, "sets *cells"]) -> Int[Array, "sets degrees"]:
    """Return the number of cells of each degree."""
    dim, counts = kept.ndim - 1, kept.astype(jnp.float32)
    # Products compile to nothing, and float32 counts exactly within a layer.
    for axis in range(dim - 1, 0, -1):
        parities = np.eye(2, dtype=np.float32)[np.arange(kept.shape[1 + axis]) % 2]
        counts = jnp.tensordot(counts, parities, (1 + axis, 0), precision="highest")
    degrees = np.add.outer(np.arange(kept.shape[1]) % 2, orientations(dim - 1).sum(axis=1)).ravel()
    table = np.eye(dim + 1, dtype=np.int32)[degrees]
    return matmul(counts.astype(jnp.int32).reshape(len(kept), -1), table)


def holes(
    kept: Bool[Array, "sets *cells"], counts: Int[Array, "sets degrees"]
) -> Int[Array, "sets degrees"]:
    """Return (β_0, …, β_n) of sets of open cells that are closed upwards and avoid the border."""
    dim = kept.ndim - 1
    # Voxels are joined through their faces, and the vertices outside through the edges outside.
    parts = unheld_parts(kept, [(1, True), (0, False)][: dim - 1])
    euler = sum((-1) ** (dim - degree) * counts[:, degree] for degree in range(dim + 1))
    return jnp.stack(_complete(dim, parts[:, 0], parts[:, -1] - 1, euler), axis=1)


def unheld_parts(
    kept: Bool[Array, "sets *cells"], graphs: list[tuple[int, bool]]
) -> Int[Array, "sets graphs"]:
    """Count the connected parts of some graphs, but for those with a link that leads to no node.

    A graph is given by its nodes, which are vertices (0) or voxels (1), and by whether they and
    the cells between them are those in `kept` or the others. Every node takes the highest label
    that it can reach, by hooking and pointer jumping (Shiloach and Vishkin, 1982).
    """
    dim = kept.ndim - 1
    # Past the array's end a cell is neither kept (1) nor dropped (2).
    states = jnp.pad(2 - kept.astype(np.int8), [(0, 0)] + [(0, 2)] * dim)
    layout = len(kept), len(graphs), *((side + 1) // 2 for side in kept.shape[1:])
    steps = strides(layout[2:]).tolist()

    def flags(parity: int, is_kept: bool) -> Array:
        """Return bits for whether a point is a node, and is linked to the next on each axis."""
        bits = jnp.int8(0)
        for bit, move in enumerate(np.eye(dim + 1, dim, -1, dtype=int).tolist()):
            first = [parity + step for step in move]
            ends = [start + 2 * side - 1 for start, side in zip(first, layout[2:], strict=True)]
            cells = jax.lax.slice(states, (0, *first), (len(kept), *ends), (1, *[2] * dim))
            bits |= (cells == 2 - is_kept).astype(np.int8) << bit
        return bits

    bits = jnp.stack([flags(*graph) for graph in graphs], axis=1).ravel()
    # Margins let a step be a slice. Their last label stands for all that is no node.
    margin, length = steps[0], math.prod(layout)
    bits = jnp.pad(bits, 2 * margin)

    def moved(array: Array, step: int) -> Array:
        return array[margin + step : length + 3 * margin + step]

    def highest_linked(labels: Array, one: Array | np.int8) -> Array:
        best = moved(labels, 0)
        for bit, step in enumerate(steps, 1):
            for origin, neighbour in ((0, step), (-step, -step)):
                is_linked = moved(bits, origin) & (one << bit) != 0
                best = jnp.maximum(best, jnp.where(is_linked, moved(labels, neighbour), 0))
        return best

    def is_open(state: tuple[Array, Array]) -> Array:
        return jnp.isinf(functools.reduce(jnp.add, state[1]))

    def merge(state: tuple[Array, Array]) -> tuple[Array, Array]:
        roots = parents = state[0]
        for _ in range(_JUMPS):
            roots = rows_of(parents, roots)
        # XLA would work out constant flags ahead of the loop, in kernels of their own.
        labels, best = moved(roots, 0), highest_linked(roots, is_open(state).astype(np.int8))
        # One sum counts the roots, and is infinite while a link joins two labels.
        is_root = labels == margin + jnp.arange(len(labels), dtype=jnp.int32)
        marks = jnp.where(best == labels, is_root, np.float32(np.inf))
        counts = jnp.sum(marks[margin:-margin].reshape(len(state[1]), -1), axis=1)
        hooks = roots.at[labels]
        return hooks.max(best, mode="promise_in_bounds", wrap_negative_indices=False), counts

    own, last = jnp.arange(len(bits), dtype=jnp.int32), np.int32(len(bits) - 1)
    parents = highest_linked(jnp.where(bits & 1, own, last), np.int8(1))
    unknown: Any = varying_like(np.full(math.prod(layout[:2]), np.inf, np.float32), bits[0])
    first = jnp.pad(parents, margin, constant_values=last), unknown
    return jax.lax.while_loop(is_open, merge, first)[1].astype(jnp.int32).reshape(layout[:2])


def voxel_betti(mask: NDArray[np.bool_]) -> tuple[int, ...]:
    """Return (β_0, …, β_n) of the union of closed voxels, with background all round it.

    This is `holes` of the cells that touch a mask, for files: SciPy needs no compiling, and a
    byte for each voxel.
    """
    from scipy.ndimage import label

    mask = np.pad(mask, 1)
    components = label(mask, np.ones((3,) * mask.ndim))[1]
    cavities = label(~mask)[1] - 1 if mask.ndim == 3 else 0
    return _complete(mask.ndim, components, cavities, _voxel_euler(mask, 0))


def component_labels(kept: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Number the components of open cells, at each voxel's lowest corner, on the host."""
    from scipy.ndimage import label

    return np.pad(label(kept)[0][(slice(1, None, 2),) * kept.ndim], (0, 1))


def _complete(dim: int, components: Any, cavities: Any, euler: Any) -> tuple[Any, ...]:
    if dim == 2:
        return components, components - euler, 0 * euler
    return components, components + cavities - euler, cavities, 0 * euler


def _voxel_euler(mask: NDArray[np.bool_], axis: int) -> int:
    """Count, with signs, the cells between voxels and those along them, one axis at a time."""
    if axis == mask.ndim:
        return int(np.count_nonzero(mask))
    between = mask | np.roll(mask, 1, axis)
    return _voxel_euler(between, axis + 1) - _voxel_euler(mask, axis + 1)
