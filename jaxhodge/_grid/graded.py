"""Grids whose planes crowd where a shape is thin.

Such a grid is an even one in other coordinates. The shape is written in those, and the true sides
of the cells enter the stars as a medium would.
"""

import functools
from collections.abc import Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float
from numpy.typing import NDArray

from .._complex import Complex
from .._geometry import Grid
from .._jax import matmul, rows_of
from ..shapes import LevelSet
from .cells import Lattice, on_axis

# One length of the tables serves all grids, so that they share their compiled programs.
_TABLE = 2**13


class Grading(eqx.Module):
    """A map from even coordinates, which start at zero, to points along turned axes."""

    tables: Float[Array, "dim entries"]
    """For each axis, the places at even steps. Beyond its ends the map goes straight on."""
    steps: Float[Array, " dim"]
    axes: Float[Array, "dim dim"]
    """The turned axes, in columns."""

    def along(self, axis: int, even: Float[Array, "..."]) -> Float[Array, "..."]:
        """Return the places on one of the turned axes."""
        index = even / self.steps[axis]
        below = jnp.clip(jnp.floor(index), 0, _TABLE - 2).astype(np.int32)
        low, high = (rows_of(self.tables[axis], below + step) for step in (0, 1))
        return low + (high - low) * (index - below)

    def point(self, even: Float[ArrayLike, " dim"]) -> Float[Array, " dim"]:
        """Return the point with these even coordinates."""
        return matmul(
            self.axes, jnp.stack([self.along(*pair) for pair in enumerate(jnp.asarray(even))])
        )

    def field_at(self, complex_: Complex, degree: int, form: NDArray, points: NDArray) -> NDArray:
        """Return at some points the field of a form in even coordinates, on the host."""
        axes, tables, steps = (
            np.asarray(part, float) for part in (self.axes, self.tables, self.steps)
        )
        even, slopes = np.empty((2, *points.shape))
        for axis, places in enumerate((points @ axes).T):
            even[:, axis] = np.interp(places, tables[axis], steps[axis] * np.arange(_TABLE))
            slopes[:, axis] = np.interp(
                places, tables[axis], np.gradient(tables[axis], steps[axis])
            )
        field, volumes = np.asarray(complex_.at(degree, form, even), float), slopes.prod(axis=1)
        # A field is a form over the true measure of its cell.
        if degree in (0, len(axes)):
            return field / volumes if degree else field
        return (field / slopes if degree == 1 else field * slopes / volumes[:, None]) @ axes.T


class Graded(eqx.Module):
    """A shape in the even coordinates of a grading. Its spectra are those of the shape itself."""

    shape: LevelSet
    grading: Grading

    def __call__(self, even: Float[Array, " dim"]) -> Float[Array, ""]:
        return self.shape(self.grading.point(even))


def graded(
    shape: LevelSet, axes: NDArray, places: Sequence[NDArray], spacings: Sequence[NDArray]
) -> tuple[Graded, Grid]:
    """Return `shape` and a grid with these `spacings` at ascending `places` along turned `axes`."""
    widest = np.array([own.max() for own in spacings])
    counts = [planes_up_to(*pair) for pair in zip(places, spacings, strict=True)]
    tables = [
        np.interp(np.linspace(0, count[-1], _TABLE), count, own)
        for count, own in zip(counts, places, strict=True)
    ]
    upper = widest * [count[-1] for count in counts]
    parts = (jnp.asarray(np.array(part), float) for part in (tables, upper / (_TABLE - 1), axes))
    return Graded(shape, Grading(*parts)), Grid(0 * upper, upper, widest)


def planes_up_to(places: NDArray, spacings: NDArray) -> NDArray[np.float64]:
    """Return how many planes of these `spacings` lie before each of the ascending `places`."""
    return np.append(0, np.cumsum(2 * np.diff(places) / (spacings[1:] + spacings[:-1])))


@jax.jit
def with_grading(lattice: Lattice, grading: Grading) -> Lattice:
    """Return a lattice in even coordinates with the stars of its true cells."""
    factors, contrast = [], jnp.ones(())
    for axis, side in enumerate(lattice.weights.shape):
        step, index = lattice.spacing[axis], np.arange(side, dtype=np.int32)
        middles = lattice.lower[axis] + step / 2 * index
        low, high = (grading.along(axis, middles + half) for half in (-step / 2, step / 2))
        stretch = (high - low) / step
        # A star is the measure of a cell's dual over its own.
        factors.append(on_axis(jnp.where(index % 2, 1 / stretch, stretch), axis, lattice.dim))
        contrast = jnp.maximum(contrast, jnp.min(stretch) ** -2)
    return lattice._replace(media=functools.reduce(jnp.multiply, factors), contrast=contrast)
