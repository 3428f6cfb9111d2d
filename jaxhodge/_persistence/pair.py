"""Two nested complexes as one complex, whose Laplacians are the persistent ones."""

from typing import Any

import equinox as eqx
import numpy as np

from .._complex import Coboundary, Complex, Laplacian
from .._jax.transforms import default_float
from .inclusion import find_inclusion
from .laplacian import PersistentLaplacian, Stars
from .stencil import PairIncidence


def persistent_pair(smaller: Complex, larger: Complex) -> Complex:
    """Return `smaller` with the persistent Laplacians of its inclusion in `larger`.

    Pass the result to `spectrum`, `laplacian` or `betti`. Forms live on the cells of `smaller`.
    The upper part of L_k is a Schur complement of that of `larger`, which restricts it to the
    chains whose boundary lies in `smaller`. The Betti numbers count the components, tunnels and
    cavities of `smaller` that survive in `larger`, and are the dimensions of the kernels.

    Under normal conditions on a grid all this is read backwards: the lower part is the Schur
    complement, and the kernel of L_k has the dimension β_{n-k}.

    Eigenvalues are differentiable in the stars of both complexes. The definition is that of Wang,
    Nguyen and Wei (2020), in the form of Mémoli, Wan and Wang (2022).

    Args:
        smaller: A grid complex, or a simplicial or cell complex.
        larger: One that has all its cells: on the same grid with the same boundary condition, or
            with the same labels for the vertices.

    Raises:
        InputError: If the complexes are of different kinds, or not nested.
    """
    return Pair(smaller, larger, PairIncidence(find_inclusion(smaller, larger)))


class Pair(Complex):
    """The result of `persistent_pair`. Its cells, coboundaries and stars are the smaller's."""

    smaller: Complex
    larger: Complex
    _incidence: PairIncidence = eqx.field(static=True)

    @property
    def dim(self) -> int:
        return self.smaller.dim

    def size(self, degree: int) -> Any:
        """Return the number of cells of a degree in the smaller complex."""
        return self.smaller.size(degree)

    def _coboundary(self, degree: int) -> Coboundary:
        return self.smaller._coboundary(degree)

    def _star(self, degree: int) -> Any:
        return self.smaller._star(degree)

    def _laplacian(self, degree: int) -> Laplacian:
        is_reversed = self._incidence.inclusion.is_reversed
        step = -1 if is_reversed else 1

        def star(complex_: Complex, degree: int) -> Any:
            if not 0 <= degree <= complex_.dim:
                return np.empty(0, default_float())
            diagonal: Any = complex_._star(degree)
            return 1 / diagonal if is_reversed else diagonal

        stars = Stars(
            star(self.smaller, degree - step),
            star(self.smaller, degree),
            star(self.larger, degree + step),
        )
        stencil = self._incidence.stencil(self.dim - degree if is_reversed else degree)
        return PersistentLaplacian(degree, stencil, stars)

    def _betti(self) -> Any:
        kernels = [self._incidence.stencil(degree).kernel for degree in range(self.dim + 1)]
        return np.array(kernels, np.int32)
