"""The simplicial complex of a mesh."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from .._complex import Coboundary, Complex, Problem, checked_degree
from .._errors import InputError
from .._jax import raise_if
from .._linalg import ElementMatrix
from .checks import checked_geometry, read_vertices
from .connectivity import Connectivity
from .fields import form_at, integrate_field, sample_form
from .stars import MeshStar, circumcentric_star, mesh_star


class MeshComplex(Complex):
    """The simplices of a mesh that its boundary condition keeps. See `mesh_complex`."""

    vertices: Float[Array, "vertices space"]
    """The vertices as they were given, unused ones included."""
    _connectivity: Connectivity = eqx.field(static=True)
    _kind: MeshStar = eqx.field(static=True)
    _weights: dict[int, Float[Array, " cells"]]
    """For some degrees, the mean of a coefficient over each top cell."""

    @property
    def dim(self) -> int:
        return self._connectivity.dim

    def cells(self, degree: int) -> Int[np.ndarray, "cells corners"]:
        """Return the kept simplices as rows of ascending vertex numbers, which orient them.

        The top cells are in the order in which they were given.
        """
        return self._connectivity.simplices(checked_degree(degree, self.dim))

    def centers(self, degree: int) -> Float[Array, "cells space"]:
        """Return the centroid of each kept simplex."""
        return jnp.mean(self.vertices[self.cells(degree)], axis=1)

    def with_vertices(self, vertices: Float[ArrayLike, "vertices space"]) -> "MeshComplex":
        """Return the complex with its vertices moved.

        Connectivity, welding, the parts of the boundary and each cell's weights stay. So this is
        quicker than `mesh_complex`, and works under `jit` and `vmap` for every mesh.
        """
        moved = read_vertices(vertices)
        if moved.shape != self.vertices.shape:
            raise InputError(
                f"The new vertices have shape {moved.shape}. Give the shape {self.vertices.shape}."
            )
        moved = checked_geometry(moved, self._connectivity.tables[-1])
        return checked_complex(moved, self._connectivity, self._kind, self._weights)

    def to_form(self, degree: int, field: Callable | ArrayLike) -> Float[Array, " cells"]:
        """Return the integral of a field over each kept simplex.

        Args:
            degree: The lowest and the highest take a scalar field. Degree 1 takes a vector's
                circulation, and degree 2 of a tetrahedral mesh its flux.
            field: A function of one point, or an array with a row for each vertex.
        """
        degree = checked_degree(degree, self.dim)
        return integrate_field(self.vertices, self._connectivity, degree, field)

    def to_field(self, degree: int, form: ArrayLike) -> Float[Array, "cells *components"]:
        """Return the scalar or vector field of a form at `centers(dim)`, by Whitney's forms."""
        degree = checked_degree(degree, self.dim)
        return sample_form(self.vertices, self._connectivity, degree, form)

    def _at(self, degree: int, form: ArrayLike, points: ArrayLike) -> Array:
        return form_at(self.vertices, self._connectivity, degree, form, points)

    def _size(self, degree: int) -> int:
        return self._connectivity.kept.sizes[degree]

    def _kernel(self, degree: int) -> int:
        return self._connectivity.kept.kernel(degree)

    def _coboundary(self, degree: int) -> Coboundary:
        return self._connectivity.kept.coboundary(degree)

    def _star(self, degree: int) -> Float[Array, " cells"] | ElementMatrix:
        return mesh_star(
            self._kind, self.vertices, self._connectivity, degree, self._weights.get(degree)
        )

    def _problem(self, degree: int) -> Problem:
        def star(of: int) -> Any:
            if self._kind != "circumcentric" or of > degree:
                return self._star(of)
            diagonal = self._star(of)
            return raise_if(
                diagonal,
                jnp.any(diagonal == 0),
                f"The circumcentric star of degree {of} has zero entries, as at right angles, "
                f'and L_{degree} divides by them. Use star="whitney".',
            )

        return self._connectivity.kept.problem(degree, star)

    def _betti(self) -> Int[Array, " degrees"]:
        return jnp.asarray(self._connectivity.whole.betti())


def checked_complex(
    vertices: Array, connectivity: Connectivity, kind: MeshStar, weights: dict[int, Array]
) -> MeshComplex:
    """Return the complex, unless its stars are no inner products."""
    if kind == "circumcentric":
        frozen, held = jax.lax.stop_gradient((vertices, weights))
        for degree in range(connectivity.dim):
            vertices = raise_if(
                vertices,
                jnp.any(circumcentric_star(frozen, connectivity, degree, held.get(degree)) < 0),
                f"The circumcentric star of degree {degree} has negative entries, since the mesh "
                'is not Delaunay or has circumcentres outside it. Use star="whitney".',
            )
    return MeshComplex(vertices, connectivity, kind, weights)
