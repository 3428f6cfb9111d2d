"""From cells with any hashable labels to cells with vertex numbers."""

import contextlib
import itertools
import numbers
from collections.abc import Hashable, Iterable
from typing import Any

import jax
import numpy as np

from .._errors import InputError
from .._jax import is_concrete


def numbered(
    cells: Iterable[Iterable[Hashable]], kind: str, vertices: Iterable[Hashable] = ()
) -> tuple[list[Hashable], list[list[int]]]:
    """Return the labels, and each cell as a list of their numbers.

    Labels are sorted if they can be, and otherwise stay in the order of their first appearance.
    """
    try:
        rows = [_plain(cell) for cell in _plain(cells)]
        labels: list[Any] = list(dict.fromkeys(itertools.chain(_plain(vertices), *rows)))
    except TypeError as error:
        raise InputError(
            f"Each {kind} must be a sequence of hashable labels ({error}). "
            'Give a list such as [("a", "b"), ("b", "c")].'
        ) from error
    if not labels:
        raise InputError(f"The complex is empty. Give at least one {kind}.")
    if any(label != label for label in labels):
        raise InputError("A label is NaN, which equals nothing. Name that vertex, or drop it.")
    with contextlib.suppress(TypeError):
        labels = sorted(labels)
    places = {label: place for place, label in enumerate(labels)}
    for row in rows:
        if not row or len(set(row)) < len(row):
            raise InputError(
                f"The {kind} {tuple(row)!r} is empty or repeats a vertex. Remove or repair it."
            )
    return labels, [[places[label] for label in row] for row in rows]


def checked_max_dim(max_dim: int) -> int:
    """Return `max_dim` as an integer, if it is a natural number."""
    if not isinstance(max_dim, numbers.Integral) or isinstance(max_dim, bool) or max_dim < 0:
        raise InputError(f"`max_dim` is {max_dim!r}. Give a plain integer, 0 or more.")
    return int(max_dim)


def _plain(items: Any) -> list[Any]:
    if isinstance(items, str | bytes):
        raise TypeError(f"{items!r} is text")
    if not isinstance(items, np.ndarray | jax.Array):
        return list(items)
    if not is_concrete(items):
        raise InputError(
            "The cells are traced, but connectivity must be known. "
            "Close over them, and pass only the weights through jit or vmap."
        )
    return list(items.tolist())
