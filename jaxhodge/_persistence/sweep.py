"""Solving for one shape after another on one grid, so that each solve profits from the last."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from .._checks import is_concrete
from .._errors import CapacityError
from .._geometry import Grid
from .._grid import Star, grid_complex, rounded_capacity
from .._grid.fractions import inside_fractions
from .._spectral import reduced_spectra
from .._spectral.level import Settings, solve_level
from .._spectral.solve import DEFAULT_MAX_PRODUCTS, DEFAULT_TOL
from ..shapes import LevelSet

# Below this many voxels, compiling for a smaller capacity takes longer than it saves.
_LEAST_CAPACITY = 8192
# Capacities are this factor apart, since compiling for one takes as long as several solves.
_CAPACITY_RATIO = 4


class Step(NamedTuple):
    """The result for one shape."""

    betti: Int[Array, " degrees"]
    values: dict[str, Float[Array, " count"]]
    errors: dict[str, Float[Array, " count"]]
    """Empty without extrapolation."""


@dataclasses.dataclass(frozen=True)
class Sweep:
    """What is the same for every shape. The fields are arguments of `filtration_spectra`."""

    grid: Grid
    count: int
    star: Star
    sets: Sequence[str]
    extrapolate: bool
    tol: float = DEFAULT_TOL
    max_zeros: int = 8

    def voxels(self, shape: LevelSet) -> int | None:
        """Return how many voxels `shape` keeps, or None where that is not known until run time."""
        fractions = jax.lax.stop_gradient(inside_fractions(shape, self.grid, self.star)[0])
        if not is_concrete(fractions):
            return None
        return int(np.count_nonzero(np.asarray(fractions)[(slice(1, None, 2),) * self.grid.dim]))

    def solve_among(self, shape: LevelSet, most: int, start: Any) -> tuple[Step, Any]:
        """Solve with one of the few capacities that shapes of up to `most` voxels share."""
        room, needed = rounded_capacity(most), max(self.voxels(shape) or most, _LEAST_CAPACITY)
        rungs = max(math.floor(math.log(room / needed, _CAPACITY_RATIO)), 0)
        try:
            return self.solve(shape, -(-room // _CAPACITY_RATIO**rungs), start)
        except CapacityError:
            # Specks keep as many voxels on a coarse grid as on a fine one.
            return self.solve(shape, None, start)

    def solve(self, shape: LevelSet, capacity: int | None, start: Any) -> tuple[Step, Any]:
        """Return the result, and the `start` for the next shape. The first has None."""
        if not self.extrapolate:
            return self._solve_on_one_grid(shape, capacity, start)
        solved = reduced_spectra(
            shape,
            self.grid,
            self.count,
            star=self.star,
            sets=self.sets,
            tol=self.tol,
            start=start,
            capacity=capacity,
            max_zeros=self.max_zeros,
        )
        values = {name: getattr(solved, name) for name in self.sets}
        errors = {name: getattr(solved.error, name) for name in self.sets}
        return Step(solved._betti, values, errors), jax.lax.stop_gradient(solved)

    def _solve_on_one_grid(
        self, shape: LevelSet, capacity: int | None, start: Any
    ) -> tuple[Step, Any]:
        complex_ = grid_complex(shape, self.grid, star=self.star, capacity=capacity)
        settings = Settings(self.count, self.tol, self.max_zeros, DEFAULT_MAX_PRODUCTS)
        level = solve_level(complex_, self.sets, settings, start or {}, lambda name: None)
        values = {}
        for name in self.sets:
            all_values, (laplacian, pairs), (zeros, _) = level[name]
            laplacian._warn_if_unresolved(pairs, zeros + self.count)
            values[name] = jax.lax.dynamic_slice_in_dim(all_values, zeros, self.count)
        return Step(complex_._betti(), values, {}), jax.lax.stop_gradient(level)
