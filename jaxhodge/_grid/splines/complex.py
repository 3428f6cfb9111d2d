"""The complex of the spline forms on a shape."""

import functools
import itertools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Array, ArrayLike, Float, Int

from ..._complex import (
    Coboundary,
    Complex,
    Incidence,
    Problem,
    checked_forms,
    checked_points,
    coefficient_at,
)
from ..._errors import InputError
from ..._geometry import Grid
from ..._jax import einsum, rows_of
from ..._linalg import SparseMatrix, TripletMatrix
from ..._status import Cause, reported
from ...shapes import LevelSet, as_shape
from ..stars import edge_details
from .discretisation import DEFAULT_ORDER, is_moving, moving_values
from .ladder import breaks_with_room, space_on
from .oracle import Fault, Oracle, consult
from .space import Space
from .survey import survey

# A function that barely meets the shape keeps this share of its uncut mass. The share grows with
# the degree, which puts the modes of such functions far above the true ones.
_FLOOR, _FLOOR_GROWTH = 1e-12, 40.0


class SplineBasis(eqx.Module):
    """The functions of one degree, for JAX to evaluate."""

    breaks: list[Float[Array, " _"]]
    tables: list[Float[Array, "2 _ terms terms"]]
    ranks: Int[Array, "components *functions"]
    degree: int = eqx.field(static=True)

    @classmethod
    def of(cls, space: Space, degree: int) -> "SplineBasis":
        ranks = np.stack([*space.numbering(degree).ranks.values()])
        parts = [axis.breaks for axis in space.axes], [a.tables[:2] for a in space.axes], ranks
        return cls(*jax.device_put(parts), degree)  # type: ignore[call-arg]

    @jax.jit
    def fields(self, form: Array, points: Array) -> Float[Array, "points components ..."]:
        """Return the components of a form at points. Past the knots they are zero."""
        terms, index, values = self.tables[0].shape[-1], jnp.zeros((len(points), 1), int), []
        for breaks, tables, x, side in zip(
            self.breaks, self.tables, points.T, self.ranks.shape[1:], strict=True
        ):
            cell = jnp.clip(jnp.searchsorted(breaks, x) - 1, 0, len(breaks) - 2)
            local = 2 * (x - breaks[cell]) / (breaks[cell + 1] - breaks[cell]) - 1
            legendre = [jnp.ones_like(local), local]
            for n in range(1, terms - 1):
                legendre.append(((2 * n + 1) * local * legendre[-1] - n * legendre[-2]) / (n + 1))
            polynomials = jnp.stack(legendre, axis=1) * (jnp.abs(local) <= 1)[:, None]
            values.append(einsum("pm,kpmf->kpf", polynomials, tables[:, cell]))
            window = cell[:, None] + np.arange(terms)[None]
            index = (side * index[:, :, None] + window[:, None]).reshape(len(points), -1)
        components, fields = itertools.combinations(range(len(values)), self.degree), []
        for component, ranks in zip(components, self.ranks, strict=True):
            factors = (both[int(axis in component)] for axis, both in enumerate(values))
            products = functools.reduce(
                lambda a, b: (a[..., None] * b[:, None]).reshape(len(a), -1), factors
            )
            rows = rows_of(ranks.ravel(), index)
            own = rows_of(form, jnp.maximum(rows, 0))
            fields.append(einsum("pf,pf...->p...", products * (rows >= 0), own))
        return jnp.stack(fields, axis=1)


class SplineStar(SparseMatrix):
    """A constant Gram matrix, and a rule whose weights are zero but have its derivative."""

    matrix: TripletMatrix
    basis: SplineBasis
    points: Float[Array, "points dim"] | None
    weights: Float[Array, " points"] | None

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape

    def __matmul__(self, block: Float[Array, "columns *width"]) -> Float[Array, "rows *width"]:
        if self.points is None or self.weights is None:
            return self.matrix @ block
        fields, spread = jax.vjp(lambda form: self.basis.fields(form, self.points), block)
        return self.matrix @ block + spread(einsum("p,p...->p...", self.weights, fields))[0]

    def scaled(self, left: Array, right: Array) -> "SplineStar":
        raise InputError("A spline star cannot be scaled entry by entry. Scale the forms instead.")

    def to_scipy(self) -> scipy.sparse.csr_array:
        return self.matrix.to_scipy()


class SplineComplex(Complex):
    """Spline forms with banded stars. See `grid_complex`.

    A form holds coefficients of B-splines, and `at` gives its field, which means nothing outside
    the shape. Under normal conditions it holds those of its Hodge dual.
    """

    grid: Grid
    _stars: list[SplineStar]
    _weights: dict[int, Any]
    _incidence: Incidence = eqx.field(static=True)
    _is_normal: bool = eqx.field(static=True)

    @property
    def dim(self) -> int:
        return self.grid.dim

    def _own(self, degree: int) -> int:
        return self.dim - degree if self._is_normal else degree

    def _size(self, degree: int) -> int:
        return self._incidence.sizes[self._own(degree)]

    def _kernel(self, degree: int) -> int:
        return self._incidence.kernel(self._own(degree))

    def _betti(self) -> Int[np.ndarray, " degrees"]:
        return self._incidence.betti()

    def _star(self, degree: int) -> SplineStar:
        return self._stars[self._own(degree)]

    def _coboundary(self, degree: int) -> Coboundary:
        if self._is_normal:
            raise InputError(
                "Under normal conditions the spline star has no sparse coboundary. "
                'Use boundary="tangential", or star="sharp".'
            )
        return self._incidence.coboundary(degree)

    def _problem(self, degree: int) -> Problem:
        return self._incidence.problem(self._own(degree), self._stars.__getitem__)

    def _at(self, degree: int, form: ArrayLike, points: ArrayLike) -> Array:
        form, points = (
            checked_forms(form, self._size(degree), degree),
            checked_points(points, self.dim),
        )
        fields = self._star(degree).basis.fields(form, points)
        if self._is_normal and degree in self._weights:
            weights = jax.vmap(functools.partial(coefficient_at, self._weights[degree]))(points)
            fields = einsum("p,p...->p...", 1 / weights, fields)
        if degree in (0, self.dim):
            return fields[:, 0]
        if self._own(degree) == 2 or (self.dim == 2 and self._is_normal):
            return einsum("c,pc...->pc...", (-1.0) ** np.arange(self.dim), fields[:, ::-1])
        return fields


def spline_complex(
    shape: LevelSet, grid: Grid, is_normal: bool, order: int | None, weights: dict[int, Any]
) -> SplineComplex:
    """Return the complex of a shape that is known, though it may be differentiated."""
    coefficients, order = [*weights.values()], order or DEFAULT_ORDER
    degrees = [grid.dim - degree if is_normal else degree for degree in weights]

    def refuse() -> None:
        raise InputError(
            "The size of a spline complex depends on the shape, so it cannot be built under jit or "
            'vmap. There, use reduced_spectra(star="spline"), or star="smooth".'
        )

    def measure(oracle: Oracle) -> tuple:
        found = survey(oracle := oracle.on(grid), grid)
        space = space_on(oracle, breaks_with_room(grid, found, order, "C"), order)
        rules = space.rule.volume, space.rule.wall
        values = {
            k: [oracle.coefficient(i, r.places) for r in rules] for i, k in enumerate(degrees)
        }
        return found, space, values

    try:
        found, space, values = consult(measure, shape, coefficients, grid, refuse)
    except Fault as fault:
        reported(None, fault.code, True, edge_details(grid))
    rule, power = space.rule, -1 if is_normal else 1
    incidence = Incidence(space.numbering(0).size, [*map(space.coboundary, range(grid.dim))])
    is_bridged = tuple(incidence.betti()) != found.betti or found.gap < order * max(grid.spacing)
    reported(None, np.int32(int(is_bridged) << Cause.BRIDGED), True)
    places = [rule.wall.places] + [rule.volume.places] * len(degrees)
    moving = (
        moving_values(shape, coefficients, places) if is_moving(shape, coefficients, grid) else None
    )

    def star(degree: int) -> SplineStar:
        inside, on_wall = values.get(degree, (np.ones(1), np.ones(1)))
        moments = space.volume_moments(inside[None] ** power if degree in values else None)[0]
        floor = _FLOOR * _FLOOR_GROWTH**degree * np.mean(inside**power) * space.uncut_star(degree)
        matrix = space.star(moments, degree) + scipy.sparse.diags_array(floor)
        constants = TripletMatrix.from_scipy(matrix, np.dtype(float)), SplineBasis.of(space, degree)
        if moving is None:
            return SplineStar(*constants, None, None)
        parts = [(places[0], rule.volume_slopes * on_wall**power * moving[0])]
        if degree in values:
            slopes = power * inside ** (power - 1) * rule.volume.weights
            parts.append((places[1], slopes * moving[1 + degrees.index(degree)]))
        points, changes = map(jnp.concatenate, zip(*parts, strict=True))
        return SplineStar(*constants, points, changes)

    pytrees = {k: as_shape(one) if callable(one) else one for k, one in weights.items()}
    return SplineComplex(grid, [*map(star, range(grid.dim + 1))], pytrees, incidence, is_normal)
