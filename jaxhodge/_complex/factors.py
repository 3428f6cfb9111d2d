"""The two halves of a Laplacian with diagonal stars, and the arithmetic on them.

In the coordinates x = S^{1/2} ω the Laplacian is the symmetric matrix
L̃ = D̃_kᵀ D̃_k + D̃_{k-1} D̃_{k-1}ᵀ, where D̃_k = S_{k+1}^{1/2} D_k S_k^{-1/2}.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Array, Float, Int

from .._jax.transforms import default_float
from .._solvers import Eigenpairs, matmul
from .complex import Coboundary

# Where the two halves cancel, rounding leaves entries below this many epsilons of the diagonal.
_CANCELLED = 8


class Factors(NamedTuple):
    """What L̃_k is made of. Keys are steps from the degree k, and only those that exist appear."""

    incidences: dict[int, Coboundary]
    """D_k under +1, and D_{k-1}ᵀ under −1."""
    roots: dict[int, Float[Array, " rows"]]
    """S_{k+step}^{1/2}, also for the step 0. It is positive on padding too."""

    @classmethod
    def of(
        cls, coboundaries: Sequence[Coboundary], root_stars: Sequence[Array], degree: int
    ) -> "Factors":
        """Pick the factors of one degree from those of a whole complex."""
        incidences = {}
        if degree > 0:
            incidences[-1] = coboundaries[degree - 1].T
        if degree < len(coboundaries):
            incidences[1] = coboundaries[degree]
        return cls(incidences, {step: root_stars[degree + step] for step in (0, *incidences)})

    def half(self, step: int) -> Coboundary:
        """Return D̃_k for the step +1, or D̃_{k-1}ᵀ for −1."""
        return self.incidences[step].scaled(self.roots[step] ** step, self.roots[0] ** -step)

    @jax.jit
    def apply(self, forms: Float[Array, "rows width"]) -> Float[Array, "rows width"]:
        """Return L_k `forms`, in the forms' own coordinates."""
        root = self.roots[0][:, None]
        halves = map(self.half, self.incidences)
        return root * sum(half.T @ (half @ (root * forms)) for half in halves)

    @jax.jit
    def rayleigh_quotients(self, vectors: Array, size: Int[Array, ""]) -> Float[Array, " width"]:
        """Return xᵀ L̃ x, ascending, as sums of squares that keep the digits xᵀ (L̃ x) cancels."""
        lengths = jnp.sum(vectors**2, axis=0).astype(default_float())
        energies = sum(
            self.half(step)._matrix.image_products(vectors, jnp.ones_like(self.roots[step]))
            for step in self.incidences
        )
        # A block wider than the problem ends in empty columns, which must stay last.
        is_mode = (lengths > 0.25) & (jnp.arange(len(lengths)) < size)
        quotients = jnp.where(is_mode, energies / lengths, 0)
        return jnp.sort(jnp.where(is_mode, quotients, 2 * jnp.max(quotients)))

    @jax.jit
    def first_variation(self, pairs: Eigenpairs, tangents: dict[int, Array]) -> Array:
        """Return xᵀ dL̃ x for each eigenvector x, given the tangents of `roots`."""
        vectors = pairs.vectors
        rates = {step: 2 * tangent / self.roots[step] for step, tangent in tangents.items()}
        change = sum(
            step * self.half(step)._matrix.image_products(vectors, rates[step])
            for step in self.incidences
        )
        # S_k enters through the lower half of L̃ x less the upper, and the two add up to λ x.
        own = pairs.values * matmul(rates[0].astype(vectors.dtype), vectors**2)
        if 1 not in self.incidences:
            return change + own
        if -1 in self.incidences:
            down = self.half(-1)
            change += 2 * down._transposed.image_products(down @ vectors, rates[0], vectors)
        return change - own

    @jax.jit
    def exact_basis(self, below: Float[Array, "faces width"]) -> Float[Array, "rows width"]:
        """Return the unit coboundaries of eigenvectors of the degree below. They are orthogonal."""
        images = self.half(-1).T @ below
        lengths = jnp.linalg.norm(images, axis=0)
        return images / jnp.where(lengths > 0, lengths, 1)

    def to_scipy(self) -> scipy.sparse.csr_array:
        """Return L̃ in float64, padding included."""
        roots = {step: np.asarray(root, np.float64) for step, root in self.roots.items()}
        rows = len(roots[0])
        halves = [scipy.sparse.csr_array((0, rows))]
        for step, incidence in self.incidences.items():
            half = incidence.to_scipy()
            ratios = np.repeat(roots[step], np.diff(half.indptr)) / roots[0][half.indices]
            half.data *= ratios**step
            halves.append(half)
        stacked = scipy.sparse.vstack(halves, format="csr")
        matrix = stacked.T.tocsr() @ stacked
        if len(self.incidences) > 1:
            noise = _CANCELLED * np.finfo(self.roots[0].dtype).eps * matrix.diagonal()
            noise = np.minimum(np.repeat(noise, np.diff(matrix.indptr)), noise[matrix.indices])
            matrix.data[np.abs(matrix.data) < noise] = 0
            matrix.eliminate_zeros()
        return matrix
