"""The errors of eigenvalues, from what their modes leave of the equation and of its wall condition.

A value's error is the energy of its mode's error. That oscillates once in a cell, so its energy is
the square of the residual over that of the wavenumber 2π/h.
"""

import functools

import numpy as np

from .cuts import Points, joined
from .fields import TILE, Fields, contracted
from .oracle import Oracle
from .quadrature import Quadrature
from .samples import unit
from .sets import Level, Modes
from .space import Space

# The stated error over the residual's, on a shape without inward corners and on one with them.
# `python -m experiments.errors.fit_splines` prints them.
SAFETY = 2.0, 2.8
# The error is an alias of the mode. It is the slower the more phase the mode gains in a cell, and
# so has more energy for its residual, up to this factor.
_ALIAS_SLOWING, _MOST_ALIAS_GAIN = 0.22, 4.0
# The steps of a lattice of `TILE` points, which are evenly spread along each axis of a cell.
_LATTICE = np.array([1, 7, 5])
_GOLDEN_SHARE = (np.sqrt(5) - 1) / 2
# Two rules can agree by chance, and in all the cells that a symmetry makes alike.
_MEDIUM_SAFETY = 7.0
# Where the medium jumps the modes have a kink, whose error is longer than a cell. With the jump on
# a plane of knots, which is the worst case seen, true errors are 2.6 times those otherwise stated.
_JUMP_SAFETY = 3.0
# A relative change of a coefficient below this is rounding.
_NO_CHANGE = 1e-9


class Residuals:
    """A few points in each cell and on its wall, which give a mean square to some percent."""

    def __init__(self, oracle: Oracle, level: Level, other: Quadrature | None) -> None:
        """In a medium, `other` is a second rule, which shows how well the first integrates it."""
        self._level, space = level, level.space
        self._inside = joined([_thinned(space.rule.volume), _lattice(space)])
        self._wall = _thinned(space.rule.wall)
        self._normals = unit(oracle.level(self._wall.places)[1])
        self._in_cells, self._on_wall = (Fields(space, own) for own in (self._inside, self._wall))
        self._media = [_medium(oracle, own) for own in (self._inside, self._wall)]
        self._misses, self._safety = None, 1.0
        if other is not None:
            self._safety = _JUMP_SAFETY if _has_jump(self._inside.places, self._media[0]) else 1.0
            sums = [_cell_means(oracle, space, rule.volume) for rule in (space.rule, other)]
            self._misses = (sums[0] - sums[1])[:, self._inside.cell] * self._inside.weights

    def of_rule(self, name: str, modes: Modes) -> np.ndarray | float:
        """Return the relative error that the quadrature leaves in each value."""
        space = self._level.space
        return space.rule.error / space.volumes.sum() + self._of_medium(name, modes)

    def of_splines(self, name: str, modes: Modes) -> np.ndarray:
        """Return the likely relative error that the splines leave, by cell and value."""
        space, degree, forms = self._level.space, int(name == "C"), modes.vectors
        slopes, fields = space.coboundary(degree) @ forms, self._in_cells.of(degree, forms)
        (heavy, stiff), on_wall = (_factors(medium, degree) for medium in self._media)
        left = self._divergence(degree + 1, slopes, stiff)
        left += modes.values * (heavy[:, :1] / stiff[:, :1]) * fields
        inside = stiff[:, :1] * _squares(left)
        if modes.penalties is None:
            wall = on_wall[1, :, :1] * self._normal_squares(degree + 1, slopes)
        else:
            wall = on_wall[1, :, :1] * _squares(self._on_wall.of(0, forms))
        if degree:
            # The splines are free of divergence only weakly.
            inside += modes.values * heavy[:, :1] * _squares(self._divergence(1, forms, heavy))
            wall += modes.values * on_wall[0, :, :1] * self._normal_squares(1, forms)
        cell_lengths, wall_lengths = (own.ravel() / (2 * np.pi) for own in _lengths(space))
        along_wall = wall_lengths if modes.penalties is None else modes.penalties.ravel()
        energies = np.zeros((space.volumes.size, len(modes.values)))
        for points, lengths, squares in (
            (self._inside, cell_lengths**2, inside),
            (self._wall, along_wall, wall),
        ):
            weighted = (points.weights * lengths[points.cell])[:, None] * squares
            energies[points.cell[::TILE]] += weighted.reshape(-1, TILE, squares.shape[1]).sum(1)
        phases = np.sqrt(np.abs(modes.values)) / self._level.speed(name) * space.spacing
        slowing = np.maximum(1 - _ALIAS_SLOWING * phases, 1 / _MOST_ALIAS_GAIN)
        return self._safety * energies / np.abs(modes.values * slowing)

    def _divergence(self, degree: int, block: np.ndarray, factor: np.ndarray) -> np.ndarray:
        """Return the divergence of `factor` times some forms, over that factor."""
        divergence = self._in_cells.divergence(degree, block)
        if np.any(factor[:, 1:]):
            divergence += contracted(factor[:, 1:], degree, self._in_cells.of(degree, block))
        return divergence

    def _normal_squares(self, degree: int, block: np.ndarray) -> np.ndarray:
        return _squares(contracted(self._normals, degree, self._on_wall.of(degree, block)))

    def _of_medium(self, name: str, modes: Modes) -> np.ndarray | float:
        """Return how the values differ between the two rules, by chance and throughout."""
        if self._misses is None:
            return 0.0
        degree, errors = int(name == "C"), np.zeros(len(modes.values))
        slopes = self._level.space.coboundary(degree) @ modes.vectors / np.sqrt(abs(modes.values))
        misses = self._misses[:1:-1] if degree else self._misses[:2]
        for own, form in zip(misses, [(degree, modes.vectors), (degree + 1, slopes)], strict=True):
            changes = own[:, None] * _squares(self._in_cells.of(*form))
            changes = changes.reshape(-1, TILE, len(errors)).sum(axis=1)
            errors += np.abs(changes.sum(axis=0)) + np.linalg.norm(changes, axis=0)
        return _MEDIUM_SAFETY * errors


def _thinned(points: Points) -> Points:
    """Return `TILE` points of each cell, drawn by their weights."""
    cells, which = np.unique(points.cell, return_inverse=True)
    totals, draws = np.bincount(which, points.weights), np.arange(TILE * len(cells))
    # Even steps would fall in with the lines of a nested rule.
    shares = (draws + (draws + 0.5) * _GOLDEN_SHARE % 1) / TILE
    chosen = np.searchsorted(np.cumsum(points.weights / totals[which]), shares)
    places = points.places[np.minimum(chosen, len(which) - 1)]
    return Points(cells.repeat(TILE), places, totals.repeat(TILE) / TILE)


def _lattice(space: Space) -> Points:
    """Return `TILE` points in each cell that is wholly inside."""
    index, shares = np.nonzero(space.whole), (np.outer(_LATTICE, range(TILE)) % TILE + 0.5) / TILE
    places = [
        (axis.breaks[own, None] + axis.widths[own, None] * along).ravel()
        for axis, own, along in zip(space.axes, index, shares, strict=False)
    ]
    weights = space.whole[index].repeat(TILE) / TILE
    return Points(np.flatnonzero(space.whole).repeat(TILE), np.stack(places, axis=1), weights)


def _lengths(space: Space) -> tuple[np.ndarray, np.ndarray]:
    """Return the length over which a residual acts, in each cell and on its wall.

    In a thin cell or a sliver that is the geometric mean of its two shortest sides. The longest
    would overrate the steep residuals there. But slivers with no fuller cell beside them are a thin
    part of the shape, along which the errors are as long as ever.
    """
    from scipy.ndimage import maximum_filter

    widths = np.meshgrid(*(axis.widths for axis in space.axes), indexing="ij", sparse=True)
    depth = functools.reduce(np.maximum, widths) ** (space.dim - 2)
    whole = functools.reduce(np.multiply, widths)
    fullest = np.minimum(2 * maximum_filter(space.volumes / whole, 3), 1)
    return np.sqrt(space.volumes / np.where(fullest > 0, fullest, 1) / depth), np.sqrt(
        whole / depth
    )


def _medium(oracle: Oracle, points: Points) -> np.ndarray:
    """Return the density and the stiffness, each followed by the gradient of its logarithm."""
    if not oracle.coefficients:
        return np.ones((2, 1, 1))
    both = np.stack([oracle.coefficient_and_slopes(index, points.places) for index in range(2)])
    both[..., 1:] /= both[..., :1]
    return both


def _has_jump(places: np.ndarray, medium: np.ndarray) -> bool:
    """Return whether a coefficient changes by far more between two points than any slope allows."""
    steepest = np.linalg.norm(medium[..., 1:], axis=2).max(axis=1, keepdims=True)
    allowed = 2 * steepest * np.linalg.norm(np.diff(places, axis=0), axis=1)
    return bool(np.any(np.abs(np.diff(np.log(medium[..., 0]))) > allowed + _NO_CHANGE))


def _factors(medium: np.ndarray, degree: int) -> np.ndarray:
    """Return the same for the factors of the mass and of the energy."""
    return np.dstack([1 / medium[::-1, :, :1], -medium[::-1, :, 1:]]) if degree else medium


def _cell_means(oracle: Oracle, space: Space, points: Points) -> np.ndarray:
    """Return each cell's means of the density, the stiffness, and the inverses of both."""
    values = [oracle.coefficient(index, points.places) for index in range(2)]
    sums = np.array([
        space.sums(points._replace(weights=points.weights * own)).ravel()
        for own in (1, *values, *np.reciprocal(values))
    ])  # fmt: skip
    return sums[1:] / np.where(sums[0] > 0, sums[0], 1)


def _squares(fields: np.ndarray) -> np.ndarray:
    return np.einsum("cpm,cpm->pm", fields, fields)
