"""What a diagonal star consists of."""

import abc
import dataclasses
from typing import ClassVar

from jaxtyping import Array, Bool, Float, Int

from ..._complex import ErrorWeights
from ..._geometry import Grid

MEASURED = "measured"
"""The `checkpoint_name` of the few arrays that spare reverse mode measuring the cells again."""


@dataclasses.dataclass(frozen=True)
class CutRule(abc.ABC):
    """A way from samples of a level set to the inside fraction of every cell.

    A cell with a positive fraction must have only such cofaces, or false zeros appear.
    """

    name: ClassVar[str]
    order: ClassVar[int] = 2
    """The power of the spacing with which eigenvalues converge."""
    error_weights: ClassVar[ErrorWeights]
    """`python -m experiments.errors.fit` prints them."""
    blur: ClassVar[int] = 0
    """How many cells beyond the shape can have a positive fraction."""
    has_steps: ClassVar[bool] = False
    """Whether each cell is wholly in or out."""
    samples_per_cell: ClassVar[int] = 1
    reach: ClassVar[int] = 1
    """Up to how many samples from the wall the fractions read more than a sign."""
    resolved_width: ClassVar[float] = 3.0
    """In cells, the width from which a gap or a part is seen as such in any pose."""

    def sampled_grid(self, cells: Grid) -> Grid:
        """Return the points at which the fractions of `cells` need the level set."""
        return cells if self.samples_per_cell == 1 else cells.rescaled(1 / self.samples_per_cell)

    @abc.abstractmethod
    def fractions(
        self, values: Float[Array, "*samples"], extent: Int[Array, " dim"]
    ) -> Float[Array, "*cells"]:
        """Return the fractions. Only `extent` samples are in use."""

    @abc.abstractmethod
    def near(self, values: Float[Array, "*samples"]) -> Bool[Array, "*samples"]:
        """Return the samples on which the fractions depend smoothly."""
