"""The volume by the spline star's quadrature."""

import numpy as np
from jaxtyping import Array

from ..._geometry import Grid
from ..._jax import matmul
from ..._status import Cause, reported
from ...shapes import LevelSet
from ..stars import edge_details
from .discretisation import moving_values, padded
from .oracle import Fault, Oracle, consult
from .quadrature import quadrature

_NODES, _TOL = 5, {2: 1e-10, 3: 1e-6}


def exact_volume(shape: LevelSet, grid: Grid) -> Array:
    """Return the volume of a known shape within the grid, with its first derivative."""

    def measure(oracle: Oracle) -> tuple[float, np.ndarray, np.ndarray]:
        rule = quadrature(oracle.on(grid), grid.axes(), _NODES, _TOL[grid.dim])
        if not len(rule.slopes):
            raise Fault(Cause.EMPTY)
        size = rule.volume.weights.sum() + rule.is_whole.sum() * np.prod(grid.spacing)
        points, slopes = padded((rule.wall.places, rule.volume_slopes[None, None]))
        return size, points, slopes[0, 0]

    try:
        size, points, slopes = consult(measure, shape, (), grid, tuple)
    except Fault as fault:
        reported(None, fault.code, True, edge_details(grid))
    return size + matmul(slopes, moving_values(shape, (), [points])[0])
