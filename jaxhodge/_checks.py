"""Checks on the static options of a call."""

import numbers
from typing import Any

import numpy as np

from ._errors import InputError


def positive_integer(name: str, value: Any) -> int:
    """Return the static option `value` as an integer, if it is a positive one."""
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or int(value) < 1:
        raise InputError(f"`{name}` is {value!r}. Give a plain positive integer.")
    return int(value)


def relative_tolerance(name: str, value: Any) -> float:
    """Return the static option `value` as a float, if it lies between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise InputError(f"`{name}` is {value!r}. Give a plain number between 0 and 1.")
    return float(value)


def truth_value(name: str, value: Any) -> bool:
    """Return the static option `value`, if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"`{name}` is {value!r}. Give True or False.")
    return bool(value)
