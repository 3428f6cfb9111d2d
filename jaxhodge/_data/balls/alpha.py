"""The exact topology of a union of balls, from GUDHI's alpha complex."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._advice import worded
from ..._errors import InputError
from ..extras import require

# Points on a lattice or a sphere give features that live for a rounding error. Radii closer
# than this share count as one.
_SAME_RADIUS = 1e-6
# A range whose ends are closer than this ratio may be an accident of sampling.
_STEADY_RATIO = 1.5


def ball_betti(path: Path, centers: NDArray, radii: NDArray) -> tuple[int, ...]:
    """Return β_0, …, β_n of closed balls."""
    # With the squared radii for weights, the union is the complex at the value 0.
    bars = _bars(path, centers, radii**2)
    value = _SAME_RADIUS * radii.min() ** 2
    return (*(int(np.sum((bar[:, 0] <= value) & (value < bar[:, 1]))) for bar in bars), 0)


def meeting_balls(path: Path, centers: NDArray, radii: NDArray) -> tuple[NDArray, NDArray]:
    """Return the pairs and the triples of balls that meet where no other ball is deeper."""
    tree = _alpha(path, centers, radii**2).create_simplex_tree(max_alpha_square=0.0)
    simplices = [sorted(simplex) for simplex, _ in tree.get_skeleton(2)]
    pairs, triples = (
        np.array([s for s in simplices if len(s) == size], np.int64).reshape(-1, size)
        for size in (2, 3)
    )
    return pairs, triples


def steady_radii(path: Path, points: NDArray) -> tuple[float, float]:
    """Return the widest range of radii, by ratio, with one topology and no lone point."""
    if len(points) < 2:
        raise InputError(
            worded("$path holds a single point. Give a `radius` for the ball round it.", path=path)
        )
    joined = scipy.spatial.KDTree(points).query(points, 2)[0][:, 1].max() / 2
    events = np.sqrt(np.concatenate(_bars(path, points, None)).ravel())
    events = np.sort(np.r_[joined, events[np.isfinite(events) & (events > joined)]])
    ratios = events[1:] / events[:-1]
    # A filled shape has only noise before its last event, and one topology from there on.
    if ratios.size == 0 or ratios.max() < _STEADY_RATIO:
        return float(events[-1]), float(2 * events[-1])
    return float(events[ratios.argmax()]), float(events[ratios.argmax() + 1])


def _bars(path: Path, points: NDArray, weights: NDArray | None) -> list[NDArray[np.float64]]:
    """Return for each degree the births and deaths, as squared radii less the weights."""
    tree = _alpha(path, points, weights).create_simplex_tree()
    tree.compute_persistence(persistence_dim_max=True)
    degrees = range(points.shape[1])
    return [np.reshape(tree.persistence_intervals_in_dimension(k), (-1, 2)) for k in degrees]


def _alpha(path: Path, points: NDArray, weights: NDArray | None) -> Any:
    gudhi = require("gudhi", "molecules", path)
    return gudhi.AlphaComplex(points=points - points.mean(axis=0), weights=weights)
