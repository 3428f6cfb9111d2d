"""Exact Betti numbers of cubical sets, from components, cavities and the Euler characteristic."""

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
_JUMPS = 8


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
    own = jnp.arange(length + 4 * margin, dtype=jnp.int32)

    def moved(array: Array, step: int) -> Array:
        return array[margin + step : length + 3 * margin + step]

    def merge(state: tuple[Array, Array]) -> tuple[Array, Array]:
        # XLA would work out constant flags ahead of the loop, in kernels of their own.
        labels, one = state[0], state[1].astype(np.int8)
        best = moved(labels, 0)
        for bit, step in enumerate(steps, 1):
            for origin, neighbour in ((0, step), (-step, -step)):
                is_linked = moved(bits, origin) & (one << bit) != 0
                best = jnp.maximum(best, jnp.where(is_linked, moved(labels, neighbour), 0))
        hooks = labels.at[moved(labels, 0)]
        roots = parents = hooks.max(best, mode="promise_in_bounds", wrap_negative_indices=False)
        for _ in range(_JUMPS):
            roots = rows_of(parents, roots)
        changes = (roots != labels).astype(jnp.float32)
        return roots, matmul(changes, changes) > 0

    first = jnp.where(bits & 1, own, len(own) - 1), varying_like(jnp.array(True), bits[0])
    labels, _ = jax.lax.while_loop(lambda state: state[1], merge, first)
    is_root = (labels == own)[2 * margin : -2 * margin].reshape(*layout[:2], -1)
    return jnp.sum(is_root.astype(jnp.float32), axis=2).astype(jnp.int32)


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
