"""One Laplacian as a pencil, and what the rows of that pencil stand for."""

import abc
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from .._eigen import Carried, Eigenpairs, Pencil
from .._geometry import Grid
from .._jax import matmul

# A true mode has most of its weight in rows that are well resolved.
_LEAST_MEAN_RESOLUTION = 0.5


class Basis(eqx.Module):
    """The forms that the rows of a pencil stand for. It has no derivative."""

    @property
    @abc.abstractmethod
    def kind(self) -> str:
        """In words, what another basis must be for its vectors to pass to this one."""

    @property
    @abc.abstractmethod
    def size(self) -> Any:
        """The number of rows before the padding."""

    def carried(self, source: Self, pairs: Eigenpairs, is_same_level: ArrayLike) -> Carried:
        """Return the `pairs` of `source` in this basis."""
        return Carried(pairs.vectors, pairs.values)

    def gradients(self, vertices: Self, vectors: Array, size: Array) -> Array:
        """Return the first `size` rows of the gradients of 0-forms. Only `Levels` need this."""
        raise NotImplementedError

    def is_far_from(self, source: Self, values: Array) -> Bool[ArrayLike, ""]:
        """Return whether a coarser level gives a better start than `source` on the same level."""
        return False

    @property
    def resolution(self) -> Float[Array, " rows"] | None:
        """From 0 to 1, how much of each row is real, or None if all of it is."""
        return None


class FixedBasis(Basis):
    """The cells of a complex whose connectivity never changes."""

    cells: int = eqx.field(static=True)

    @property
    def size(self) -> int:
        return self.cells

    @property
    def kind(self) -> str:
        return f"a complex with {self.size} cells of this degree"


def has_artefacts(resolution: Array | None, pairs: Eigenpairs, wanted: ArrayLike) -> ArrayLike:
    """Return whether any of the `wanted` lowest pairs is made by the discretisation alone."""
    if resolution is None:
        return False
    means = matmul(resolution.astype(pairs.vectors.dtype), pairs.vectors**2)
    return jnp.any((means < _LEAST_MEAN_RESOLUTION) & (jnp.arange(len(means)) < wanted))


class Problem(eqx.Module):
    """L_k and S_k of a complex, in coordinates that suit a solver."""

    pencil: Pencil
    basis: Basis
    scale: Float[Array, " rows"] | None = None
    """A form is this times a vector of the pencil. None stands for ones."""
    source: ArrayLike = np.float32(0)
    """As in `nan_if_failed`."""
    grid: Grid | None = eqx.field(static=True, default=None)
    has_coarser: bool = eqx.field(static=True, default=False)
    """Whether solving on a coarser complex first saves time."""
    length: int | None = eqx.field(static=True, default=None)
    """How many rows a form has while the number of cells is traced."""
