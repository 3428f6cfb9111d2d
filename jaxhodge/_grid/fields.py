"""Conversion between forms on a grid complex and scalar or vector fields."""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.ndimage import map_coordinates
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from .._complex import checked_forms, checked_points
from .._errors import InputError
from .._geometry import Grid
from .._jax import einsum, raise_if, rows_of
from .cells import orientations, strides

# Where less than this share of a point's neighbourhood is inside, the field fades to zero.
_FADING_SHARE = 0.1


class FieldCells(NamedTuple):
    """The cells of one degree, and where they lie on `grid`."""

    degree: int
    grid: Grid
    coordinates: Int[Array, "cells dim"]
    """In half cells. A cell extends along the axes on which its coordinate is odd."""
    weights: Float[Array, " cells"]
    is_kept: Bool[Array, " cells"]
    boundary: str

    @property
    def is_vector(self) -> bool:
        return 0 < self.degree < self.grid.dim

    def centers(self) -> Float[Array, "cells dim"]:
        """Return the centre of each cell."""
        return np.array([self.grid.lower]) + self.coordinates * np.array([self.grid.spacing]) / 2

    def measures(self) -> Float[Array, " cells"]:
        """Return each cell's length, area or volume, up to a normal wall."""
        sides = jnp.where(self.coordinates % 2, np.array([self.grid.spacing]), 1)
        return jnp.prod(sides, axis=1) / jnp.maximum(self.weights, 1)

    def directions(self) -> Int[Array, "cells dim"]:
        """Return each edge's tangent, or each face's normal by the right-hand rule."""
        extends = self.coordinates % 2
        return extends if self.degree == 1 else (1 - extends) * np.array([[1, -1, 1]])


def integrate_field(cells: FieldCells, grid: Grid, field: Callable | ArrayLike) -> Array:
    """Return the form of a function, or of samples at the points of `grid`."""
    centers = cells.centers()
    components = (grid.dim,) * cells.is_vector
    if callable(field):
        values = jax.vmap(lambda point: jnp.asarray(field(point), float))(centers)
        given, expected = values.shape[1:], components
    else:
        values = jnp.asarray(field, float)
        given, expected = values.shape, grid.shape + components
    if given != expected:
        kind = "a vector" if cells.is_vector else "a scalar"
        raise InputError(
            f"Degree {cells.degree} takes {kind} field, of shape {expected} here, "
            f"but this one has shape {given}."
        )
    if not callable(field):
        index = list(((centers - np.array([grid.lower])) / np.array([grid.spacing])).T)
        samples = jnp.moveaxis(values.reshape(*grid.shape, -1), -1, 0)
        columns = [map_coordinates(part, index, 1, "nearest") for part in samples]
        values = jnp.stack(columns, axis=-1).reshape(-1, *components)
    if cells.is_vector:
        values = jnp.sum(values * cells.directions(), axis=1)
    form = jnp.where(cells.is_kept, values * cells.measures(), 0)
    return raise_if(
        form,
        ~jnp.all(jnp.isfinite(form)),
        "The field is NaN or infinite in the shape or within a cell of it. Continue it there.",
    )


def sample_form(cells: FieldCells, grid: Grid, form: ArrayLike) -> Array:
    """Return the field at the points of `grid`: a mean of nearby cells, by their inside parts."""
    form = jnp.asarray(form, float)
    if form.shape != cells.weights.shape:
        raise InputError(
            f"The form has shape {form.shape}, but degree {cells.degree} has "
            f"{len(cells.weights)} cells. Give one number for each cell."
        )
    places = (grid.points().reshape(-1, grid.dim) - cells.grid.lower) / cells.grid.spacing
    totals, shares = _sums(cells[2:5], form, jnp.asarray(places.round(6), float), cells[:2])
    means = totals / jnp.where(shares > 0, shares, 1)
    return means.reshape(grid.shape + means.shape[1:] * cells.is_vector)


def form_at(cells: FieldCells, form: ArrayLike, points: ArrayLike, vanishes: bool) -> Array:
    """Return the field at any points, as `sample_form` does but smoothly in the shape.

    A field that `vanishes` on a sharp wall counts as zero in the cells that are not kept.
    """
    form = checked_forms(form, len(cells.weights), cells.degree)
    offsets = checked_points(points, cells.grid.dim) - np.array([cells.grid.lower])
    totals, shares = _sums(cells[2:5], form, offsets / np.array([cells.grid.spacing]), cells[:2])
    if not vanishes:
        # A floor under the divisor that joins it with two continuous derivatives.
        ratios = jnp.minimum(shares / _FADING_SHARE, 1) ** 2
        floor = _FADING_SHARE * (3 + 6 * ratios - ratios**2) / 8
        shares = jnp.where(shares < _FADING_SHARE, floor, shares)
        totals /= shares.reshape(shares.shape + (1,) * (form.ndim - 1))
    return totals if cells.is_vector else totals[:, 0]


@functools.partial(jax.jit, static_argnums=3)
def _sums(
    arrays: tuple, form: Array, places: Array, static: tuple
) -> tuple[Float[Array, "points components ..."], Float[Array, "points components"]]:
    """Interpolate each component times its cells' inside parts, and those parts, multilinearly."""
    cells = FieldCells._make((*static, *arrays, ""))
    dim, sides = cells.grid.dim, np.array([[cells.grid.shape]])
    shares = jnp.minimum(cells.weights, 1 / cells.weights) * cells.is_kept
    factors = shares / cells.measures()
    if cells.is_vector:
        factors *= jnp.sum(cells.directions(), axis=1)
    corners, steps = orientations(dim)[None], strides(cells.grid.shape)
    totals, weights = [], []
    for axes in itertools.combinations(range(dim), cells.degree):
        parity = np.isin(np.arange(dim), axes)[None]
        is_own = cells.is_kept & jnp.all(cells.coordinates % 2 == parity, axis=1)
        numbers = jnp.where(is_own, jnp.arange(len(form), dtype=jnp.int32), -1)
        flat = jnp.sum(cells.coordinates // 2 * steps[None], axis=1)
        ranks = jnp.full(cells.grid.size, -1, jnp.int32).at[flat].max(numbers)
        position = (places - parity / 2)[:, None]
        below = jnp.floor(jax.lax.stop_gradient(position))
        index = jnp.clip(below + corners, 0, sides - 1).astype(jnp.int32)
        rows = rows_of(ranks, jnp.sum(index * steps[None, None], axis=2))
        hats = jnp.prod(jnp.where(corners, position - below, 1 - position + below), axis=2)
        hats, rows = hats * (rows >= 0), jnp.maximum(rows, 0)
        totals.append(einsum("pc,pc...->p...", hats * rows_of(factors, rows), rows_of(form, rows)))
        weights.append(jnp.sum(hats * rows_of(shares, rows), axis=1))
    order = 1 if cells.degree == 1 else -1
    return jnp.stack(totals[::order], axis=1), jnp.stack(weights[::order], axis=1)
