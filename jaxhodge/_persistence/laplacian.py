"""The persistent Laplacian, as a Schur complement (Mémoli, Wan and Wang, 2022).

For K ⊂ L, the upper energy of a form ω on K is the least ‖dω̃‖² of its extensions ω̃ to L.
The lower energy and the mass are those of K.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Array, Float

from .._complex import Laplacian, Solved
from .._errors import CapacityError, InputError
from .._jax.transforms import default_float, on_host
from .._solvers import Eigenpairs, Pencil, Request, matmul, pencil_eigenpairs
from .._solvers.pencil import factorise
from .._solvers.schur import SchurPencil
from .stencil import Stencil

# Forming the matrix takes a few dense arrays of this many entries, at 0.5 GB each.
_MOST_DENSE_ENTRIES = 8000**2


class Stars(NamedTuple):
    """The diagonals of S_{k-1} and S_k on K, and of S_{k+1} on L."""

    below: Any
    own: Any
    above: Any


class PersistentLaplacian(Laplacian):
    """L_k of a pair. Its eigenvectors are the forms of the subcomplex in `Inclusion`."""

    degree: int = eqx.field(static=True)
    _stencil: Stencil = eqx.field(static=True)
    _stars: Stars

    @property
    def _rows(self) -> int:
        return self._stencil.old.shape[1]

    @property
    def _size(self) -> Any:
        return np.int32(self._rows)

    @property
    def _kernel(self) -> Any:
        return np.int32(self._stencil.kernel)

    def _apply(self, forms: Array) -> Array:
        down, old, new = self._stencil.for_jax()
        below, own, above = (star[:, None] for star in self._stars)
        forms = forms / own if self._stencil.is_reversed else forms
        result = jnp.zeros_like(forms)
        if len(below):
            result += own * (down @ (down.T @ (own * forms) / below))
        if len(above):
            curls = old @ forms
            if new.shape[1]:
                curls -= new @ jax.lax.custom_linear_solve(
                    lambda block: new.T @ (above * (new @ block)),
                    new.T @ (above * curls),
                    lambda _, right: on_host(_solve_new, _floats(*right.shape), self, right),
                    symmetric=True,
                )
            result += old.T @ (above * curls)
        return result / own if self._stencil.is_reversed else result

    def _export(self) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]:
        pencil = self._pencil()
        if self._rows * max(pencil.coupling.shape) > _MOST_DENSE_ENTRIES:
            raise CapacityError(
                f"A Schur complement is dense, and one of {self._rows:,} rows is too large for "
                "to_scipy(). Apply it with `@`, or call spectrum."
            )
        if not self._stencil.is_reversed:
            return pencil.matrix(), pencil.mass
        star = _diagonal(1 / pencil.mass.diagonal())
        return star @ pencil.matrix() @ star, star

    def _pencil(self) -> Pencil:
        stencil = self._stencil
        below, mass, above = map(_diagonal, self._stars)
        weighted = (stencil.old.T @ above).tocsr()
        plain = Pencil(weighted @ stencil.old, mass, mass @ stencil.down, below)
        return SchurPencil.of(plain, weighted @ stencil.new, self._new_block())

    def _new_block(self) -> scipy.sparse.csr_array:
        new = self._stencil.new
        return (new.T @ _diagonal(self._stars.above) @ new).tocsr()

    def _eigenpairs(
        self, request: Request, start: Solved | None, exact: Solved | None
    ) -> Eigenpairs:
        row = _floats(request.width)
        flags = jax.ShapeDtypeStruct((), np.int32), jax.ShapeDtypeStruct((), bool)
        layout: Any = row, _floats(self._rows, request.width), row, *flags
        return on_host(
            lambda laplacian, *asked: pencil_eigenpairs(laplacian._pencil(), *asked),
            Eigenpairs(*layout),
            self,
            request,
            start and start.pairs.vectors,
        )

    def _check_start(self, other: "PersistentLaplacian") -> None:
        super()._check_start(other)
        if other._rows != self._rows:
            raise InputError(
                "`start` is from a pair with another smaller complex. Give one that differs only "
                "in the larger complex or in the weights, or none."
            )

    def _geometry(self) -> Stars:
        return self._stars

    def _first_variation(self, pairs: Eigenpairs, tangent: Stars) -> Float[Array, " width"]:
        layout = Stars(*(_floats(len(star), len(pairs.values)) for star in self._stars))
        slopes = on_host(_slopes, layout, self, pairs.values, pairs.vectors)
        return sum(map(matmul, tangent, slopes), jnp.zeros_like(pairs.values))

    def _to_forms(self, vectors: Array) -> Array:
        return vectors * self._stars.own[:, None] if self._stencil.is_reversed else vectors


def _solve_new(laplacian: PersistentLaplacian, right: np.ndarray) -> np.ndarray:
    if not len(right):
        return right
    return factorise(laplacian._new_block())(right.astype(np.float64))


def _slopes(laplacian: PersistentLaplacian, values: np.ndarray, forms: np.ndarray) -> Stars:
    """Return ∂λ/∂S for every cell. The extension is a minimiser, so it is held constant too."""
    stencil = laplacian._stencil
    below, own, above = (star[:, None] for star in laplacian._stars)
    curls = stencil.old @ forms
    curls -= stencil.new @ _solve_new(laplacian, stencil.new.T @ (above * curls))
    divergences = stencil.down.T @ (own * forms) / below
    own_slopes = forms * (2 * (stencil.down @ divergences) - values * forms)
    return Stars(-(divergences**2), own_slopes, curls**2)


def _diagonal(star: Any) -> scipy.sparse.csr_array:
    return scipy.sparse.diags_array(np.asarray(star, np.float64), format="csr")


def _floats(*shape: int) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct(shape, default_float())
