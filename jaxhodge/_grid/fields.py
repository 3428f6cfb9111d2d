"""Conversion between forms on a grid complex and scalar or vector fields."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.ndimage import map_coordinates
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from .._errors import InputError
from .._geometry import Grid
from .._jax import raise_if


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
    shares = jnp.minimum(cells.weights, 1 / cells.weights) * cells.is_kept
    values = form / cells.measures()
    if cells.is_vector:
        values *= jnp.sum(cells.directions(), axis=1)
    points = (grid.points() - cells.grid.lower) / cells.grid.spacing

    def mean(axes: tuple[int, ...]) -> Array:
        parity = np.isin(np.arange(grid.dim), axes)
        own = shares * jnp.all(cells.coordinates % 2 == parity[None], axis=1)
        index = list(np.moveaxis(points - parity / 2, -1, 0).round(6))
        empty = jnp.zeros(cells.grid.shape).at[tuple(cells.coordinates.T // 2)]
        total, weight = (map_coordinates(empty.add(part), index, 1) for part in (own * values, own))
        return total / jnp.where(weight > 0, weight, 1)

    means = [mean(axes) for axes in itertools.combinations(range(grid.dim), cells.degree)]
    if not cells.is_vector:
        return means[0]
    return jnp.stack(means if cells.degree == 1 else means[::-1], axis=-1)
