"""What is computed for every input, and the columns that it fills."""

import dataclasses
import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._advice import core_messages, worded
from .._analysis import Series, check_star, step_name
from .._checks import positive_integer, relative_tolerance
from .._data import Source
from .._errors import InputError
from .._grid import Star
from .._io import LOAD_OPTIONS, check_file

# β_3 is zero for anything in space.
BETTI_COLUMNS = 3


class Column(NamedTuple):
    """A column of numbers, and the group by which it is picked."""

    name: str
    group: str


@dataclasses.dataclass(frozen=True)
class Recipe:
    """The arguments of `features` that decide the numbers. `options` are those of `load`."""

    count: int
    series: Series | None
    normalise: bool
    star: Star
    extrapolate: bool
    spacing: float | None
    rtol: float | None
    on_mesh: bool
    max_memory: float
    options: Mapping[str, Any]

    def check(self) -> None:
        """Refuse what would fail for every file."""
        with core_messages():
            positive_integer("count", self.count)
            if self.rtol is not None:
                relative_tolerance("rtol", self.rtol)
        check_star(self.star)
        if unknown := sorted(set(self.options) - set(LOAD_OPTIONS)):
            raise InputError(f"`{unknown[0]}` is no argument of features or of load. Leave it out.")
        if isinstance(mask := self.options.get("mask"), str):
            check_file(Path(mask))
        if self.series is None and (self.star != "sharp" or not self.extrapolate):
            raise InputError(
                worded(
                    "`star` and `extrapolate=False` apply along a filtration. Give `levels`, "
                    "`radii` or `offsets`; an offset of 0 is the shape as it is."
                )
            )
        if self.series is not None and (self.rtol is not None or self.on_mesh):
            option = "on_mesh" if self.on_mesh else "rtol"
            raise InputError(worded(f"`{option}` does not apply along a filtration. Leave it out."))

    def fingerprint(self) -> str:
        """Return text that differs whenever the numbers could."""
        record = {**dataclasses.asdict(self), "version": version("jaxhodge")}
        if isinstance(mask := self.options.get("mask"), str):
            record["options"]["mask"] = Source(Path(mask), {}).sha256
        # Raising the limit for the few files that need it leaves the other rows as they are.
        if self.rtol is None:
            del record["max_memory"]
        return json.dumps(record, sort_keys=True, default=lambda value: np.asarray(value).tolist())

    def columns(self) -> list[Column]:
        """Return the columns of numbers, which no input has a say in."""
        block = [Column(f"betti_{degree}", "betti") for degree in range(BETTI_COLUMNS)]
        block.append(Column("volume", "volume"))
        for group in ("N", "T", "C", "N_error", "T_error", "C_error"):
            block += [Column(f"{group}_{index + 1}", group) for index in range(self.count)]
        if self.series is None:
            return block
        return [
            Column(f"{name}_at_{step_name(step)}", group)
            for step in self.series.steps
            for name, group in block
        ]
