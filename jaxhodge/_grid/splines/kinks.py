"""Where two smooth faces of the wall meet, found from the level set alone.

The tangents of two faces cross near their corner. Points on those tangents, nearer to the crossing,
give better ones. On a smooth bend the tangents become one instead.
"""

import numpy as np

from .oracle import Oracle
from .roots import sign_changes
from .samples import unit

# Each step keeps this share of the distance to the corner. The corner's error is the square of that
# distance, and must stay well below the next one, or the point would land on the other face.
_APPROACH = 0.4, 0.2, 0.05, 0.01, 0.003
# A step leaves more of a corner's angle than this, and less of a smooth bend's.
_KEPT_ANGLE = 0.55
# A flatter kink than this is left to the halving of boxes.
_LEAST_ANGLE = 1e-4
# In shares of the rectangle: a corner that moves less is exact, and one further out is not sought.
_SETTLED, _MARGIN = 1e-13, 0.5
_SIDE_STARTS, _SIDE_AXES = np.array([[0, 0], [0, 1], [0, 0], [1, 0]]), np.array([0, 0, 1, 1])


def corners_in(oracle: Oracle, origins: np.ndarray, sides: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the shares of each rectangle's two `sides` at which the wall has a corner, or NaN.

    Also return the wall's normals at the two most unlike of its crossings with the sides.
    """
    found = np.full((len(origins), 2), np.nan)
    places, values, slopes = _unlike_crossings(oracle, origins, sides)
    normals, left, before = unit(slopes), np.arange(len(origins)), np.zeros(len(origins))
    for share in (*_APPROACH, None):
        angles = np.linalg.norm(np.diff(unit(slopes), axis=1)[:, 0], axis=1)
        tips = _meeting(places, values, slopes @ sides[left].mT)
        is_corner = angles > np.maximum(_KEPT_ANGLE * before, _LEAST_ANGLE)
        is_corner &= np.all(np.abs(tips - 0.5) < 0.5 + _MARGIN, axis=1)
        goes_on = is_corner & ~np.all(np.abs(tips - found[left]) < _SETTLED, axis=1)
        found[left] = np.where(is_corner[:, None], tips, np.nan)
        if share is None or not goes_on.any():
            break
        left, before, tips = left[goes_on], angles[goes_on], tips[goes_on, None]
        places = tips + share * (places[goes_on] - tips)
        values, slopes = oracle.level(origins[left, None] + places @ sides[left])
    found[~np.all((found > 0) & (found < 1), axis=1)] = np.nan
    return found, normals


def _unlike_crossings(
    oracle: Oracle, origins: np.ndarray, sides: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return for each rectangle two places, with the level set and its gradient. Absent is zero."""
    count, dim = origins.shape
    starts, spans = origins[:, None] + _SIDE_STARTS @ sides, sides[:, _SIDE_AXES]
    shares = sign_changes(oracle, starts.reshape(-1, dim), spans.reshape(-1, dim))
    shares = shares.reshape(count, 4, 2, 1)
    places = (_SIDE_STARTS[:, None] + shares * np.eye(2)[_SIDE_AXES, None]).reshape(count, 8, 2)
    exists = shares.reshape(count, 8) > 0
    values, slopes = np.zeros((count, 8)), np.zeros((count, 8, dim))
    values[exists], slopes[exists] = oracle.level((origins[:, None] + places @ sides)[exists])
    normals = unit(slopes)
    cosines = np.where(exists[:, None] & exists[:, :, None], normals @ normals.mT, 2)
    pairs = np.stack(np.divmod(np.argmin(cosines.reshape(count, 64), axis=1), 8), axis=1)
    return tuple(part[np.arange(count)[:, None], pairs] for part in (places, values, slopes))


def _meeting(places: np.ndarray, values: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Return where the linear models at two places both vanish, or NaN."""
    (a, b), (c, d) = np.moveaxis(rates, 0, -1)
    first, second = (np.sum(rates * places, axis=2) - values).T
    determinants = a * d - b * c
    determinants[determinants == 0] = np.nan
    return np.stack([d * first - b * second, a * second - c * first], 1) / determinants[:, None]
