"""The share of each eigenvalue's error that is due to the file's boundary."""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._data import Leeway, Region
from ..._geometry import Grid
from ..._linalg import one_blas_thread
from ..._sets import Sets
from .sensitivity import CoarseModel

# A smaller share than this is below any grid's, and is not worth telling apart by value.
_NEGLIGIBLE = 2e-5
# Higher forms are spread evenly over the boundary, and so share the errors of the last few.
_MOST_VALUES, _LAST_FEW = 24, 5
# The model has this many points inside, which gives derivatives to about 5%, or up to the second
# number if that puts two across the mean thickness. Its box has at most the third.
_POINTS, _MOST_POINTS, _MOST_BOX_POINTS = 1200, 8000, 300_000
# Values this close may trade places between the model and the solve, or mix when the shape changes.
_CLOSE = 0.06
# The leeway at a point of the model is the mean over this many of the nearest.
_NEAREST = 4


@one_blas_thread()
def boundary_shares(region: Region, count: int) -> Sets:
    """Return the relative errors of the lowest values of each set."""
    shares = {name: np.full(count, region.boundary_error) for name in "NTC"[: region.grid.dim]}
    leeway = region.leeway
    if leeway is None or region.boundary_error < _NEGLIGIBLE:
        return shares
    model = CoarseModel(region, _model_grid(region, leeway))
    if not len(model.points):
        return shares
    near = scipy.spatial.KDTree(leeway.points).query(model.points, _NEAREST)[1]
    shift, spread = (p.take(near, mode="clip").mean(axis=1) for p in (leeway.shift, leeway.spread))
    leeway = Leeway(model.points, model.areas, shift, spread, leeway.piece_area)
    for name in shares:
        values, derivatives = model.sensitivity(name, min(count + 1, _MOST_VALUES), region.betti)
        if len(values):
            own = _pooled(values, leeway.effects(derivatives))
            shares[name] = np.append(own, np.full(count, own[-_LAST_FEW:].mean()))[:count]
    return shares


def _model_grid(region: Region, leeway: Leeway) -> Grid:
    grid, volume = region.grid, region.volume
    half_thickness = volume / leeway.areas.sum()
    cell = np.clip(half_thickness**grid.dim, volume / _MOST_POINTS, volume / _POINTS)
    cell = max(cell, grid.size * math.prod(grid.spacing) / _MOST_BOX_POINTS)
    return Grid(grid.lower, grid.upper, cell ** (1 / grid.dim))


def _pooled(values: NDArray, shares: NDArray) -> NDArray[np.float64]:
    weights = np.exp(-((np.log(values[:, None] / values) / _CLOSE) ** 2) / 2)
    return weights @ shares / weights.sum(axis=1)
