"""Complexes that have connectivity and weights, but no geometry."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from .._complex import (
    Coboundary,
    Complex,
    HostData,
    Incidence,
    Problem,
    checked_degree,
    close_downwards,
    simplex_coboundaries,
)
from .._errors import InputError
from .._jax import default_float, is_concrete, raise_if

Weights = Mapping[int, ArrayLike]


class Naming(HostData):
    """The labels of the vertices, and each cell's vertex numbers. A short row ends in −1."""

    def __init__(self, labels: Sequence[Hashable], tables: Sequence[np.ndarray]) -> None:
        self.labels, self.tables = labels, tables

    def __repr__(self) -> str:
        return f"Naming({len(self.labels)} labels)"

    def contents(self) -> list[np.ndarray]:
        return [np.array(repr(list(self.labels))), *self.tables]


class CombinatorialComplex(Complex):
    """A simplicial or polygonal complex whose stars are its weights, which are 1 unless given."""

    _incidence: Incidence = eqx.field(static=True)
    _naming: Naming = eqx.field(static=True)
    _weights: dict[int, Float[Array, " cells"]]

    @property
    def dim(self) -> int:
        return self._incidence.dim

    def size(self, degree: int) -> int:
        """Return the number of cells of a degree."""
        return self._size(checked_degree(degree, self.dim))

    def cells(self, degree: int) -> list[tuple[Hashable, ...]]:
        """Return each cell as a tuple of its vertices' labels, in the order that orients it.

        Cells that were listed come first, in their order and without repeats.
        """
        labels, table = self._naming.labels, self._naming.tables[checked_degree(degree, self.dim)]
        return [tuple(labels[vertex] for vertex in row if vertex >= 0) for row in table.tolist()]

    def with_weights(self, weights: Weights | None) -> "CombinatorialComplex":
        """Return the complex with other weights, in which its eigenvalues are differentiable.

        Args:
            weights: For some degrees k, the positive diagonal of S_k in the order of `cells(k)`.
                The other degrees get ones.
        """
        if not isinstance(weights, Mapping | None):
            raise InputError(
                f"`weights` is a {type(weights).__name__}. "
                "Give a dictionary from degrees to arrays, such as {1: edge_weights}."
            )
        checked = {
            checked_degree(degree, self.dim): _checked_weights(values, degree, self.size(degree))
            for degree, values in (weights or {}).items()
        }
        return CombinatorialComplex(self._incidence, self._naming, checked)

    def _coboundary(self, degree: int) -> Coboundary:
        return self._incidence.coboundary(degree)

    def _star(self, degree: int) -> Float[Array, " cells"]:
        if degree in self._weights:
            return self._weights[degree]
        return jax.device_put(np.ones(self.size(degree), default_float()))

    def _size(self, degree: int) -> int:
        return self._incidence.sizes[degree]

    def _kernel(self, degree: int) -> int:
        return self._incidence.kernel(degree)

    def _problem(self, degree: int) -> Problem:
        return self._incidence.problem(degree, self._star)

    def _betti(self) -> Int[Array, " degrees"]:
        return jnp.asarray(self._incidence.betti())


def incidence_of(complex_: CombinatorialComplex) -> Incidence:
    """Return the integer coboundaries."""
    return complex_._incidence


def from_simplices(
    labels: Sequence[Hashable],
    listed: Sequence[np.ndarray],
    weights: Weights | None,
    max_simplices: int | None = None,
) -> CombinatorialComplex:
    """Return the complex of one table of ascending vertex numbers for each degree, and faces."""
    tables, facets = close_downwards(listed, max_simplices)
    incidence = Incidence(len(tables[0]), simplex_coboundaries(facets))
    return CombinatorialComplex(incidence, Naming(labels, tables), {}).with_weights(weights)


def _checked_weights(values: ArrayLike, degree: int, size: int) -> Float[Array, " cells"]:
    try:
        array: Any = np.asarray(values) if is_concrete(values) else jnp.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"The weights of degree {degree} are no array of numbers.") from error
    if array.shape != (size,) or array.dtype.kind not in "fiu":
        raise InputError(
            f"The weights of degree {degree} have shape {array.shape} and type {array.dtype}. "
            f"Give one real number for each of the {size} distinct cells."
        )
    limits = np.finfo(default_float())
    if is_concrete(array) and limits.bits < 64:
        sizes = array[(array > 0) & (array < np.inf)].astype(float)
        if np.any((sizes < float(limits.tiny)) | (sizes > float(limits.max))):
            raise InputError(
                f"A weight of degree {degree} is beyond the range of 32-bit floats. Call "
                'jax.config.update("jax_enable_x64", True) at the start of the program.'
            )
    array = array.astype(default_float())
    return raise_if(
        jax.device_put(array),
        ~((array > 0) & (array < np.inf)).all(),
        f"A weight of degree {degree} is zero, negative or not finite. "
        "Give positive weights, and leave out the cells that should have none.",
    )
