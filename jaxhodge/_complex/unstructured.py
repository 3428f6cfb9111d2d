"""The Laplacian of a complex with fixed connectivity, whose stars need not be diagonal."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Array, Float, Int

from .._errors import CapacityError, InputError
from .._jax.transforms import default_float, on_host
from .._solvers import (
    Eigenpairs,
    ElementMatrix,
    Pencil,
    Request,
    matmul,
    pencil_eigenpairs,
    solve_mass,
)
from .incidence import Incidence
from .operator import Laplacian, Solved

Star = Float[Array, " cells"] | ElementMatrix

# A dense matrix of this many rows takes 0.8 GB in a sparse format, and thrice that to build.
_MOST_DENSE_ROWS = 8000


class UnstructuredLaplacian(Laplacian):
    """L_k of a mesh or a combinatorial complex. Its eigenvectors are the forms themselves."""

    degree: int = eqx.field(static=True)
    _incidence: Incidence = eqx.field(static=True)
    _stars: dict[int, Star]
    """S_{k+step} under the steps −1, 0 and 1, where those degrees have cells."""

    @staticmethod
    def steps(incidence: Incidence, degree: int) -> list[int]:
        """Return the steps from `degree` whose stars L_k needs."""
        near = [step for step in (-1, 1) if 0 <= degree + step <= incidence.dim]
        return [0, *(step for step in near if incidence.sizes[degree + step])]

    @property
    def _rows(self) -> int:
        return self._incidence.sizes[self.degree]

    @property
    def _size(self) -> Int[Array, ""]:
        size: Any = np.int32(self._rows)
        return size

    @property
    def _kernel(self) -> Int[Array, ""]:
        kernel: Any = np.int32(self._incidence.kernel(self.degree))
        return kernel

    def _apply(self, forms: Array) -> Array:
        result = jnp.zeros_like(forms)
        if 1 in self._stars:
            up = self._incidence.coboundary(self.degree)
            result += up.T @ _times(self._stars[1], up @ forms)
        if -1 in self._stars:
            down = self._incidence.coboundary(self.degree - 1)
            divergence = _divided(self._stars[-1], down.T @ _times(self._stars[0], forms))
            result += _times(self._stars[0], down @ divergence)
        return result

    def _export(self) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]:
        if isinstance(self._stars.get(-1), ElementMatrix) and self._rows > _MOST_DENSE_ROWS:
            raise CapacityError(
                f"With Whitney stars L_{self.degree} is a dense matrix, and {self._rows} rows are "
                f"more than the {_MOST_DENSE_ROWS} that to_scipy() takes. Apply it with `@`, or "
                "export the complex's coboundaries and stars one by one."
            )
        pencil = self._pencil()
        return pencil.matrix(), pencil.mass

    def _pencil(self) -> Pencil:
        below, mass, above = (_to_scipy(self._stars.get(step)) for step in (-1, 0, 1))
        down, up = (self._incidence.matrix(self.degree + step) for step in (-1, 0))
        return Pencil((up.T @ (above @ up)).tocsr(), mass, mass @ down, below)

    def _eigenpairs(
        self, request: Request, start: Solved | None, exact: Solved | None
    ) -> Eigenpairs:
        assert exact is None, "Only the reduced spectra of grids exclude exact forms."

        def solve(laplacian: UnstructuredLaplacian, request: Request, start: Any) -> Eigenpairs:
            return pencil_eigenpairs(laplacian._pencil(), request, start)

        values = _floats(request.width)
        scalars = jax.ShapeDtypeStruct((), np.int32), jax.ShapeDtypeStruct((), bool)
        parts: Any = values, _floats(self._rows, request.width), values, *scalars
        vectors = None if start is None else start.pairs.vectors
        return on_host(solve, Eigenpairs(*parts), self, request, vectors)

    def _check_start(self, other: "UnstructuredLaplacian") -> None:
        super()._check_start(other)
        if other._rows != self._rows:
            raise InputError(
                f"`start` is from a complex with {other._rows} cells of this degree, and this one "
                f"has {self._rows}. Give one with the same cells, or none."
            )

    def _geometry(self) -> dict[int, Array]:
        return {
            step: star.blocks if isinstance(star, ElementMatrix) else star
            for step, star in self._stars.items()
        }

    def _first_variation(self, pairs: Eigenpairs, tangent: dict[int, Array]) -> Array:
        sizes, width = self._incidence.sizes, len(pairs.values)
        layout = {step: _floats(sizes[self.degree + step], width) for step in self._stars}
        partners = on_host(_partners, layout, self, pairs.values, pairs.vectors)
        return _variation(self._stars, tangent, partners, pairs.vectors)

    def _to_forms(self, vectors: Array) -> Array:
        return vectors


def _partners(
    laplacian: UnstructuredLaplacian, values: np.ndarray, forms: np.ndarray
) -> dict[int, np.ndarray]:
    """Return dω, δω and 2 dδω − λω, under the steps of the stars that they meet in dλ."""
    incidence, degree, stars = laplacian._incidence, laplacian.degree, laplacian._stars
    partners = {0: -values * forms}
    if 1 in stars:
        partners[1] = incidence.matrix(degree) @ forms
    if -1 in stars:
        down = incidence.matrix(degree - 1)
        partners[-1] = solve_mass(_to_scipy(stars[-1]), down.T @ (_to_scipy(stars[0]) @ forms))
        partners[0] = partners[0] + 2 * (down @ partners[-1])
    return partners


@jax.jit
def _variation(
    stars: dict[int, Star], tangent: dict[int, Array], partners: dict[int, Array], forms: Array
) -> Float[Array, " width"]:
    """Return dλ = ⟨dω, dω⟩ − ⟨δω, δω⟩ + ⟨2 dδω − λω, ω⟩, each under the tangent of its star."""
    total = jnp.zeros(forms.shape[1], forms.dtype)
    for step, star in stars.items():
        left = partners[step]
        right = step * left if step else forms
        if isinstance(star, ElementMatrix):
            local = left[star.index], right[star.index]
            total += jnp.einsum("eij,eiw,ejw->w", tangent[step], *local, precision="highest")
        else:
            total += matmul(tangent[step], left * right)
    return total


def _floats(*shape: int) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct(shape, default_float())


def _to_scipy(star: Star | None) -> scipy.sparse.csr_array:
    if isinstance(star, ElementMatrix):
        return star.to_scipy()
    diagonal = np.empty(0) if star is None else np.asarray(star, np.float64)
    return scipy.sparse.diags_array(diagonal, format="csr")


def _times(star: Star, forms: Array) -> Array:
    return star @ forms if isinstance(star, ElementMatrix) else star[:, None] * forms


def _divided(star: Star, forms: Array) -> Array:
    """Return S⁻¹ `forms`, differentiably in both."""
    if not isinstance(star, ElementMatrix):
        return forms / star[:, None]

    def solve(_: Any, right: Array) -> Array:
        layout = jax.ShapeDtypeStruct(right.shape, right.dtype)
        return on_host(lambda mass, block: solve_mass(mass.to_scipy(), block), layout, star, right)

    return jax.lax.custom_linear_solve(lambda block: star @ block, forms, solve, symmetric=True)
