"""What `hear` asks of a search, in units in which the shape has about the unit ball's volume."""

import dataclasses

from .._progress import Progress
from .model import Journal
from .target import Target


@dataclasses.dataclass(frozen=True)
class Brief:
    """The checked arguments of `hear`."""

    target: Target
    noise: float
    """The weighted mean of the values' relative errors."""
    betti: tuple[int, ...] | None
    detail: int
    """The highest harmonic of a star-shaped body that the values support."""
    starts: int | None
    effort: float
    seed: int
    journal: Journal | None
    progress: Progress | None
