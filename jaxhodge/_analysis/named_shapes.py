"""The shapes that `jaxhodge compare` takes by name."""

import functools
from collections.abc import Callable
from math import pi
from typing import Any, NamedTuple

from ..shapes import Ball, Box, Shape, Shell, Torus


class NamedShape(NamedTuple):
    """A centred shape. `spectra(count=...)` gives its exact values, where they are known."""

    build: Callable[[], Shape]
    half_widths: tuple[float, ...]
    volume: float
    spectra: Callable[..., Any] | None


def _exact(name: str, *sizes: Any, count: int) -> Any:
    # Every command imports this module, and `exact` needs much of SciPy.
    from .. import exact

    return getattr(exact, name)(*sizes, count=count)


_of = functools.partial
_SQUARE, _CUBE = (1.0,) * 2, (1.0,) * 3

NAMED_SHAPES = {
    "disk": NamedShape(_of(Ball, 1.0), (1, 1), pi, _of(_exact, "disk", 1.0)),
    "annulus": NamedShape(
        _of(Shell, 1.0, 0.5), (1, 1), 0.75 * pi, _of(_exact, "annulus", 1.0, 0.5)
    ),
    "square": NamedShape(_of(Box, _SQUARE), (0.5, 0.5), 1.0, _of(_exact, "rectangle", _SQUARE)),
    "ball": NamedShape(_of(Ball, 1.0), (1, 1, 1), 4 * pi / 3, _of(_exact, "ball", 1.0)),
    "shell": NamedShape(
        _of(Shell, 1.0, 0.5), (1, 1, 1), 7 * pi / 6, _of(_exact, "shell", 1.0, 0.5)
    ),
    "cube": NamedShape(_of(Box, _CUBE), (0.5, 0.5, 0.5), 1.0, _of(_exact, "cuboid", _CUBE)),
    "torus": NamedShape(_of(Torus, 0.7, 0.3), (1, 1, 0.3), 0.126 * pi**2, None),
}
