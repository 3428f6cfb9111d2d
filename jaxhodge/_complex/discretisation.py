"""How a shape on a grid becomes a complex, as extrapolation, filtrations and fits see it."""

import abc
import dataclasses
from collections.abc import Hashable
from typing import Any, NamedTuple, Self, TypeAlias

import equinox as eqx
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from .._eigen import Pencil
from .._geometry import Grid
from .._status import Details, Thinnest
from ..shapes import LevelSet
from .media import Medium
from .problem import Basis

# The ratio of successive spacings. Less amplifies the grids' noise, and more loses thin parts.
RATIO = 1.5
# The problems of `Levels`. G is the scalar one whose gradients share a pencil with C, if N is not.
PROBLEMS = "NTCG"

ErrorWeights: TypeAlias = tuple[tuple[float, ...], tuple[float, ...]]
"""How much each sign of an error counts: for N, and for T and C, which do not vanish at a wall."""


class Roughness(NamedTuple):
    """What a level cannot resolve of a shape, and so its values alone may not show."""

    outward: Float[ArrayLike, ""]
    """About the share of the volume that is misplaced at outward corners and bends."""
    inward: Float[ArrayLike, ""]
    """The same for inward ones."""
    span: Float[ArrayLike, ""]
    """The side of a cube of the shape's volume, in cells."""
    has_medium: bool
    """Whether there are coefficients, which may jump."""
    rounding: Float[ArrayLike, ""] = 0.0
    """The share of the volume that is left open by rounding, of coordinates or to whole cells."""
    has_jump: Bool[ArrayLike, ""] = False
    """Whether a coefficient changes abruptly from cell to cell."""
    layers: Float[ArrayLike, ""] = 0.0
    """A bound on the relative change by layers of a coefficient that are too thin."""
    symmetry: Float[ArrayLike, ""] = 0.0
    """From 0 to 1, how far the shape may share the mirror planes of the grid."""


class Levels(eqx.Module):
    """A shape on one or more successive levels, coarsest first.

    If it `is_widened`, there is a further one for `layouts`, `basis` and `pencil` alone: the finest
    again, with the gaps and parts that are too thin for it made wide enough.
    """

    @property
    @abc.abstractmethod
    def is_widened(self) -> bool:
        """Whether that further level exists."""

    @property
    @abc.abstractmethod
    def has_widened_cells(self) -> Bool[ArrayLike, ""]:
        """Whether anything has proved too thin. If not, that level is empty."""

    @property
    @abc.abstractmethod
    def thinnest(self) -> Thinnest:
        """What the finest level resolves least."""

    @property
    @abc.abstractmethod
    def zeros(self) -> Int[ArrayLike, "levels 2"]:
        """How many zero modes a solver must hold for T and for C, on the further level too."""

    @property
    @abc.abstractmethod
    def betti(self) -> Int[Array, "levels degrees"]:
        """The Betti numbers."""

    @property
    @abc.abstractmethod
    def codes(self) -> Int[Array, " levels"]:
        """The codes of their `Status`."""

    @property
    @abc.abstractmethod
    def sources(self) -> Float[Array, " levels"]:
        """As in `nan_if_failed`."""

    @property
    @abc.abstractmethod
    def volume(self) -> float:
        """The volume by which to estimate the memory of a level. Only a known shape has one."""

    @property
    @abc.abstractmethod
    def error_weights(self) -> ErrorWeights:
        """Those of the star."""

    @property
    @abc.abstractmethod
    def roughness(self) -> Roughness:
        """That of the finest level. It has no derivative."""

    @property
    def gauge(self) -> str | None:
        """The problem whose gradients C must avoid, if there is one."""
        return "N"

    @abc.abstractmethod
    def layouts(self, sets: tuple[str, ...]) -> tuple[Hashable, ...]:
        """Choose the static sizes for each set on each level. Equal ones share compiled code."""

    @abc.abstractmethod
    def basis(self, level: ArrayLike, which: ArrayLike, layout: Hashable) -> Basis:
        """Return the basis of one of the `PROBLEMS` on one level."""

    @abc.abstractmethod
    def pencil(self, level: ArrayLike, which: ArrayLike, basis: Any) -> Pencil:
        """Return that problem's differentiable pencil, in its `basis`.

        The one for C has the values of the `gauge` too, in the basis's `gradients`.
        """


class Sampling(eqx.Module):
    """All that `Levels` need of a shape, as arrays. A program of it serves any kind of shape."""

    @property
    @abc.abstractmethod
    def suits_one_program(self) -> bool:
        """Whether the solves are so small that arrays fitted to the shape gain nothing."""

    @abc.abstractmethod
    def measured(self, medium: Medium | None = None) -> Levels:
        """Return the levels. Where the shape is known, this chooses the sizes of their arrays."""


@dataclasses.dataclass(frozen=True)
class Discretisation(abc.ABC):
    """A method at one resolution. It is static."""

    grid: Grid

    @property
    @abc.abstractmethod
    def order(self) -> int:
        """The power of the spacing with which eigenvalues converge."""

    def sized_for(self, shape: LevelSet, count: int) -> Self:
        """Return the method whose `count` levels hold any part of `shape` in the same arrays."""
        return self

    def details(self) -> Details:
        """Return messages for a shape's faults that name this method's own options."""
        return {}

    def coarser(self, steps: int = 1) -> Self:
        """Return the level of `RATIO` times the spacing, or that of several such steps."""
        return dataclasses.replace(self, grid=self.grid.rescaled(RATIO**steps)) if steps else self

    def finer(self) -> Self:
        """Return the next level up."""
        return self.coarser(-1)


@dataclasses.dataclass(frozen=True)
class Extrapolated(Discretisation):
    """A method of low order, whose levels are solved within the program and extrapolated."""

    @abc.abstractmethod
    def sampled(self, shape: LevelSet, count: int, widens: bool = False) -> Sampling:
        """Return `shape` on this level and on coarser ones: `count` in all, coarsest first.

        If it `widens`, the shape is searched for features that are too thin for this level.
        """

    @abc.abstractmethod
    def memory(self, volume: float, vectors: int, has_curls: bool) -> float:
        """Estimate the bytes that iterating on so many vectors takes, for a shape of `volume`."""


def out_of_reach(stated: str, grid: Grid, needed: float, limit: float) -> str:
    """Return the warning for a tolerance that would take `grid`, and so too much memory."""
    return (
        f"{stated}. That would take a spacing of {min(grid.spacing):.2g} or less and at least "
        f"{needed / 1e9:.2g} GB, which passes the memory limit of {limit / 1e9:g} GB. "
        "Raise `max_memory`. A larger `rtol` needs less."
    )
