"""What `analyse`, `forms` and `persist` take alike: a path, a loaded object, or a shape."""

import numbers
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .._advice import core_messages, entry_point, worded
from .._data import Loaded, shape_region
from .._errors import InputError
from .._geometry import Grid
from .._io import LOAD_OPTIONS, given_options, load
from ..shapes import LevelSet, Sampled
from .planning import check_memory

Subject: TypeAlias = str | os.PathLike[str] | Loaded | LevelSet


def is_path(subject: Any) -> bool:
    """Return whether `subject` names a file."""
    return isinstance(subject, str | os.PathLike)


def _keywords_for(subject: Any, own: set[str]) -> set[str]:
    if is_path(subject):
        return own - {"grid"} | set(LOAD_OPTIONS)
    return own if callable(subject) else own - {"grid"}


takes_subject = entry_point(_keywords_for)


def check_subject(
    subject: Any, grid: Grid | None, max_memory: float, options: Mapping[str, Any]
) -> None:
    """Refuse what is no subject, and options that do not apply to this one."""
    if not isinstance(max_memory, numbers.Real) or not max_memory > 0:
        raise InputError(f"`max_memory` is {max_memory!r}. Give a positive number of bytes.")
    if not (is_path(subject) or isinstance(subject, Loaded) or callable(subject)):
        raise InputError(
            f"A {type(subject).__name__} cannot be solved on. Give a file's path, what "
            "jaxhodge.load returned, or a shape and its grid."
        )
    if grid is not None and not callable(subject):
        raise InputError(
            "`grid` is for a shape, and a file brings its own. Leave it out, or give a `spacing`."
        )
    given = [name for name, value in given_options(options).items() if value is not False]
    if given and not is_path(subject):
        kind = "a shape" if callable(subject) else "what is loaded already"
        raise InputError(f"`{given[0]}` does not apply to {kind}. Leave it out, or give a path.")


def read_subject(
    subject: Any,
    grid: Grid | None,
    spacing: ArrayLike | None,
    max_memory: float,
    options: Mapping[str, Any],
) -> tuple[Loaded, ArrayLike | None]:
    """Return the subject as a loaded object, and the spacing to solve at, if that is fixed."""
    check_subject(subject, grid, max_memory, options)
    if is_path(subject):
        return load(subject, **options), spacing
    if isinstance(subject, Loaded):
        return subject, spacing
    if grid is None and isinstance(subject, Sampled):
        grid = subject.grid
    if not isinstance(grid, Grid):
        raise InputError(
            worded(
                "A shape does not tell where it lies, and `grid` is $given. Give a Grid that "
                "encloses it, such as Grid((-2, -2), (2, 2), 0.05).",
                given=f"{grid!r:.40}",
            )
        )
    if spacing is not None:
        grid = Grid(grid.lower, grid.upper, spacing)
    check_memory(grid, max_memory)
    with core_messages():
        return shape_region(subject, grid), grid.spacing
