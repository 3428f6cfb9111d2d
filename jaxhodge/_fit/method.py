"""The star that a search solves with."""

from typing import Any, NamedTuple

from jaxtyping import Array

from .._errors import InputError
from .._geometry import Grid
from .._grid import Star, discretise, exact_volume, volume
from ..shapes import LevelSet


class Method(NamedTuple):
    """The options of `reduced_spectra` that choose the discretisation."""

    star: Star = "smooth"
    order: int | None = None

    @classmethod
    def read(cls, grid: Grid, star: Any, order: int | None) -> "Method":
        """Return a caller's options, if a search can use them."""
        if star not in ("smooth", "spline"):
            raise InputError(
                f'`star` is {star!r}. A search needs smooth values: choose "smooth" or "spline".'
            )
        discretise(grid, star, order=order)
        return cls(star, order)

    @property
    def is_precise(self) -> bool:
        """Whether the values have digits enough to reward a long polish."""
        return self.star == "spline"

    def volume(self, shape: LevelSet, grid: Grid) -> Array:
        """Return the volume, as accurately as the values."""
        return (exact_volume if self.is_precise else volume)(shape, grid)


SMOOTH = Method()
