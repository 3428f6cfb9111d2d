"""N, T and C in one space of splines, and how they change with the wall and the medium.

T has natural conditions, and so has C in the magnetic field, where the coefficients swap and
invert. N imposes its condition by Nitsche's method.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from ..._eigen.largest import largest_pairs
from ..._linalg.banded import BandedCholesky
from ..._status import Cause
from .axis import Kind
from .cuts import Points
from .fields import Fields
from .oracle import Fault, Oracle
from .space import Space, faces

# A function that barely meets the shape has an energy below rounding. This share of its uncut
# energy makes every cut factorise. The mass gets none, so no false low mode can come of it.
_FLOOR = 1e-13
# To leave such functions out instead would give C false modes on the edges that lead to them.
# Gradients need a floor in their mass. That of the curls must be far above it, for the same reason.
_GRADIENT_FLOOR, _CURL_FLOOR = 1e-11, 1e-8
# Nitsche's penalty over degree² times a cell's wall over its volume, and the thinnest cut that
# counts in that. Each failure to factorise raises the penalty and the floors.
_PENALTY, _THINNEST_CUT, _TRIES = 2.0, 3e-3, 5
# Lanczos's blocks: more than the copies that a symmetry of the plane or of space gives.
_BLOCK = {2: 5, 3: 10}


class Modes(NamedTuple):
    """The lowest pairs of one set, zeros included, with vectors of unit mass."""

    values: np.ndarray
    vectors: np.ndarray
    penalties: np.ndarray | None
    """Nitsche's, in each cell."""


class Level:
    """A shape and its medium in one space."""

    def __init__(self, oracle: Oracle, space: Space) -> None:
        self.space, rule = space, space.rule
        self.inside = self.on_wall = None
        self._masses: dict[int, scipy.sparse.csr_array] = {}
        if oracle.coefficients:
            self.inside, self.on_wall = (
                np.stack([oracle.coefficient(index, points.places) for index in range(2)])
                for points in (rule.volume, rule.wall)
            )

    def has_room(self, name: str, wanted: int) -> bool:
        """Return whether the space is large enough for so many values."""
        degree = int(name == "C")
        return (
            self.space.numbering(degree).size - degree * self.space.numbering(0).size > 2 * wanted
        )

    def speed(self, name: str) -> float:
        """Return the typical speed of a set's waves."""
        heavy, stiff = self._moments(int(name == "C"))
        return math.sqrt(_mean(self.space, stiff) / _mean(self.space, heavy))

    def solve(self, name: str, wanted: int, tol: float) -> Modes:
        """Return the `wanted` lowest pairs of a set."""
        space, degree = self.space, int(name == "C")
        size = space.numbering(degree).size
        if not self.has_room(name, wanted):
            raise Fault(Cause.TOO_FEW_CELLS)
        # The solver is quickest with a shift somewhat below the wanted values.
        shift = weyl_value(wanted / (1 + degree), space.volumes.sum(), space.dim) / 8
        shift *= self.speed(name) ** 2
        mass = self._mass(degree)
        for attempt in range(_TRIES):
            penalties = self._penalties(2.0**attempt) if name == "N" else None
            try:
                factor, floor, project = self._factorised(degree, shift, penalties, 30.0**attempt)
                break
            except np.linalg.LinAlgError:
                continue
        else:
            raise Fault(Cause.UNSTABLE_CUT)

        def operator(block: np.ndarray) -> np.ndarray:
            return factor.forward(project(mass @ factor.backward(block)))

        _, vectors, has_converged = largest_pairs(operator, size, wanted, _BLOCK[space.dim], tol)
        if not has_converged:
            raise Fault(Cause.UNSTABLE_CUT)
        # Ritz values without the floor and the projection have the squares of their errors.
        vectors = factor.backward(vectors)
        energies = np.eye(wanted) - vectors.T @ (floor @ vectors)
        values, turn = scipy.linalg.eigh(energies, vectors.T @ (mass @ vectors))
        return Modes(values - shift, vectors @ turn, penalties)

    def by_level_set(self, name: str, modes: Modes) -> np.ndarray:
        """Return the derivative of each value in the level set at each point of the wall.

        These are Hadamard's formulas, with the wall's normal velocity −dφ/|∇φ|.
        """
        rule, degree = self.space.rule, int(name == "C")
        forms, slopes = self._fields(rule.wall, degree, modes)
        heavy, stiff = _weights(self.on_wall, degree)[:, :, None]
        if modes.penalties is None:
            gains = stiff * np.sum(slopes**2, 0) - modes.values * heavy * np.sum(forms**2, 0)
        else:
            flux = np.einsum("xpm,px->pm", slopes, rule.normals)
            flux -= modes.penalties.ravel()[rule.wall.cell, None] * forms[0]
            gains = -stiff * flux**2
        return gains.T * rule.volume_slopes

    def by_medium(self, name: str, modes: Modes) -> np.ndarray:
        """Return the derivatives in the density and in the stiffness, at the volume's points."""
        assert self.inside is not None
        points, degree = self.space.rule.volume, int(name == "C")
        forms, slopes = (np.sum(part**2, 0).T for part in self._fields(points, degree, modes))
        both = np.stack([-modes.values[:, None] * forms, slopes]) * points.weights
        return -both[::-1] / self.inside[:, None] ** 2 if degree else both

    def _fields(self, points: Points, degree: int, modes: Modes) -> list[np.ndarray]:
        fields, slopes = Fields(self.space, points), self.space.coboundary(degree) @ modes.vectors
        return [fields.of(degree, modes.vectors), fields.of(degree + 1, slopes)]

    def _moments(self, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """Return those of the factors of the mass and of the energy."""
        return self._both_moments[degree if self.inside is not None else 0]

    @functools.cached_property
    def _both_moments(self) -> list[tuple[np.ndarray, np.ndarray]]:
        if self.inside is None:
            return [(self.space.volume_moments(None)[0],) * 2]
        degrees = range(self.space.dim - 1)
        return [tuple(self.space.volume_moments(_weights(self.inside, k))) for k in degrees]

    def _mass(self, degree: int) -> scipy.sparse.csr_array:
        if degree not in self._masses:
            self._masses = {degree: self.space.star(self._moments(degree)[0], degree)}
        return self._masses[degree]

    def _penalties(self, factor: float) -> np.ndarray:
        space, rule = self.space, self.space.rule
        index = np.unravel_index(rule.wall.cell, space.cells)
        widths = np.stack(
            [axis.widths[own] for axis, own in zip(space.axes, index, strict=True)], 1
        )
        most = rule.wall.weights * np.sum(np.abs(rule.normals) / widths, axis=1) / _THINNEST_CUT
        areas = space.sums(rule.wall)
        most = space.sums(rule.wall._replace(weights=most)) / np.where(areas > 0, areas, 1)
        ratios = areas / np.where(space.volumes > 0, space.volumes, np.inf)
        return factor * _PENALTY * space.degree**2 * np.minimum(ratios, most)

    def _factorised(
        self, degree: int, shift: float, penalties: np.ndarray | None, floors: float
    ) -> tuple[BandedCholesky, scipy.sparse.sparray, Callable[[np.ndarray], np.ndarray]]:
        """Return the factor of L + shift M + floor, the floor, and the projection off gradients."""
        space, (heavy, stiff) = self.space, self._moments(degree)
        terms = _energy_terms(space, degree, stiff)
        for component in space.numbering(degree).ranks:
            terms[component, component].append((shift * heavy, *[space.kinds(component)] * 2))
        up, above = space.coboundary(degree), _mean(space, stiff) * space.uncut_star(degree + 1)
        floor = floors * _FLOOR * (up.power(2).T @ above)
        if penalties is not None:
            terms[(), ()] += self._nitsche_terms(penalties)
        if degree == 0:
            floor = scipy.sparse.diags_array(floor)
            return _factor(space, 0, terms, floor), floor, lambda load: load
        floor = floor / 100 + floors * _GRADIENT_FLOOR * shift * _mean(
            space, heavy
        ) * space.uncut_star(1)
        curls = up.T @ scipy.sparse.diags_array(floors * _CURL_FLOOR * above) @ up
        down, floor = space.coboundary(0), scipy.sparse.diags_array(floor)
        least = _FLOOR / 10 * shift * _mean(space, heavy) * (down.power(2).T @ space.uncut_star(1))
        extra = down.T @ floor @ down + scipy.sparse.diags_array(floors * least)
        poisson = _factor(space, 0, _energy_terms(space, 0, shift * heavy), extra)
        mass = self._mass(1)

        def project(load: np.ndarray) -> np.ndarray:
            gradients = down @ poisson.backward(poisson.forward(down.T @ load))
            return load - shift * (mass @ gradients) - floor @ gradients

        return _factor(space, 1, terms, curls + floor), curls + floor, project

    def _nitsche_terms(self, penalties: np.ndarray) -> list[tuple]:
        space, rule, plain = self.space, self.space.rule, self.space.kinds(())
        factors = np.vstack([penalties.ravel()[rule.wall.cell], -rule.normals.T])
        held, *along = space.moments(rule.wall, factors * _weights(self.on_wall, 0)[1])
        fluxes = [space.kinds((), axis, Kind.PRODUCT_RULE) for axis in range(space.dim)]
        return [(held, plain, plain), *zip(along, fluxes, itertools.repeat(plain))]


def weyl_value(index: float, volume: float, dim: int) -> float:
    """Return the rough size of a scalar eigenvalue."""
    unit_ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    return (2 * math.pi) ** 2 * (index / (unit_ball * volume)) ** (2 / dim)


def _weights(medium: np.ndarray | None, degree: int) -> np.ndarray:
    """Return the factors of the mass and of the energy."""
    if medium is None:
        return np.ones((2, 1))
    return 1 / medium[::-1] if degree else medium


def _mean(space: Space, moments: np.ndarray) -> float:
    return moments[(slice(None), 0) * space.dim].sum() / space.volumes.sum()


def _energy_terms(space: Space, degree: int, moments: np.ndarray) -> dict[tuple, list]:
    """Return the moments and kinds of the terms of |dω|², for each pair of components."""
    terms: dict[tuple, list] = {}
    for target in itertools.combinations(range(space.dim), degree + 1):
        for one, other in itertools.combinations_with_replacement(faces(target), 2):
            signed = moments if one[0] == other[0] else -moments
            kinds = space.kinds(*one[1:]), space.kinds(*other[1:])
            terms.setdefault((one[1], other[1]), []).append((signed, *kinds))
    return terms


def _factor(space: Space, degree: int, terms: dict, extra: scipy.sparse.sparray) -> BandedCholesky:
    numbers = space.numbering(degree)
    matrix = BandedCholesky(numbers.layers, space.degree)
    for (left, right), own in terms.items():
        matrix.add(*space.entries(own, numbers.ranks[left], numbers.ranks[right], left == right))
    lower = scipy.sparse.tril(extra, format="coo")
    matrix.add(lower.row, lower.col, lower.data)
    matrix.factorise()
    return matrix
