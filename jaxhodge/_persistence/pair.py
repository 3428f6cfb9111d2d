"""Two nested complexes as one complex, whose Laplacians are the persistent ones."""

from typing import Any

import equinox as eqx
import numpy as np

from .._complex import Coboundary, Complex, FixedBasis, Problem, Stars
from .incidence import PairCoboundaries, PairIncidence
from .inclusion import find_inclusion
from .pencil import PersistentPencil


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

    def _size(self, degree: int) -> Any:
        return self.smaller.size(degree)

    def _coboundary(self, degree: int) -> Coboundary:
        return self.smaller.coboundary(degree)

    def _star(self, degree: int) -> Any:
        return self.smaller.star(degree)

    def _at(self, degree: int, form: Any, points: Any) -> Any:
        return self.smaller.at(degree, form, points)

    def _betti(self) -> Any:
        return np.array([self._incidence.around(k).kernel for k in range(self.dim + 1)], np.int32)

    def _kernel(self, degree: int) -> int:
        return self._around(degree).kernel

    def _problem(self, degree: int) -> Problem:
        is_reversed, parts = self._incidence.inclusion.is_reversed, self._around(degree)
        step, rows = -1 if is_reversed else 1, parts.old.shape[1]

        def star(complex_: Complex, degree: int) -> Any:
            diagonal: Any = complex_.star(degree)
            return 1 / diagonal if is_reversed else diagonal

        has_below, (has_above, has_new) = parts.down.shape[1], parts.new.shape
        stars = Stars(
            star(self.smaller, degree - step) if has_below else None,
            star(self.smaller, degree),
            star(self.larger, degree + step) if has_above else None,
        )
        pencil = PersistentPencil(
            Coboundary.from_scipy(parts.down) if has_below else None,
            Coboundary.from_scipy(parts.old) if has_above else None,
            stars,
            np.int32(rows),
            np.int32(parts.kernel),
            new=Coboundary.from_scipy(parts.new) if has_new else None,
        )
        return Problem(pencil, FixedBasis(rows), stars.own if is_reversed else None)

    def _around(self, degree: int) -> PairCoboundaries:
        is_reversed = self._incidence.inclusion.is_reversed
        return self._incidence.around(self.dim - degree if is_reversed else degree)
