"""How far the true boundary may lie from the one that was found in a file's voxels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# An eigenvalue changes by 2/n of the relative change of volume in a round shape, and by up to
# twice that change in a thin one.
_TYPICAL_SENSITIVITY = 1.2


class Leeway(NamedTuple):
    """Two moves of the boundary, at points on it, whose effects add up to an error."""

    points: NDArray[np.float64]
    areas: NDArray[np.float64]
    """The part of the boundary that each point stands for."""
    shift: NDArray[np.float64]
    """How far each point moves outwards, when all move together."""
    spread: NDArray[np.float64]
    """How far each point moves either way, when pieces of the boundary move independently."""
    piece_area: float

    def scaled(self, factor: float) -> "Leeway":
        """Return the leeway of the shape that is `factor` times as large."""
        area = factor ** (self.points.shape[1] - 1)
        points, shift, spread = (factor * part for part in (self.points, self.shift, self.spread))
        return Leeway(points, area * self.areas, shift, spread, area * self.piece_area)

    def effects(self, derivatives: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the error of each quantity whose derivatives by the points' moves are a row."""
        at_random = np.sqrt(derivatives**2 @ (self.spread**2 * self.piece_area / self.areas))
        # What depends on less than one piece is moved by that piece alone.
        at_worst = np.abs(derivatives) @ self.spread
        return np.abs(derivatives @ self.shift) + np.minimum(at_random, at_worst)

    def typical_error(self, volume: float) -> float:
        """Return one relative error for all eigenvalues, from the volume that the moves sweep."""
        outwards = self._replace(shift=np.abs(self.shift))
        return float(_TYPICAL_SENSITIVITY * outwards.effects(self.areas / volume))
