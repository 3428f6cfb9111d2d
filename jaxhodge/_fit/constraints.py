"""Which parameters of a shape are frozen or bounded, and how far each moves."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from numpy.typing import ArrayLike

from .._errors import InputError

Bounds: TypeAlias = Mapping[str, tuple[ArrayLike, ArrayLike]]


@dataclasses.dataclass(frozen=True)
class Constraints:
    """How a shape may change, by the names of its parameters."""

    frozen: Sequence[str]
    bounds: Bounds
    scales: Mapping[str, ArrayLike]

    @classmethod
    def read(
        cls, frozen: Sequence[str], bounds: Bounds | None, scales: Mapping[str, ArrayLike] | None
    ) -> "Constraints":
        """Return the constraints in a user's options."""
        for option, given in (("bounds", bounds), ("scales", scales)):
            if not isinstance(given, Mapping | None):
                raise InputError(f"Give `{option}` as a mapping from the names of parameters.")
        return cls([frozen] if isinstance(frozen, str) else frozen, bounds or {}, scales or {})

    def under(self, prefix: str) -> "Constraints":
        """Return the same constraints for a shape that has become the field `prefix` of another."""
        return Constraints(
            [f"{prefix}.{name}" for name in self.frozen],
            {f"{prefix}.{name}": pair for name, pair in self.bounds.items()},
            {f"{prefix}.{name}": scale for name, scale in self.scales.items()},
        )
