"""Checks on array values that work both eagerly and under JAX transformations."""

import numbers
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
from jaxtyping import ArrayLike

from ._errors import InputError, JaxhodgeError, JaxhodgeWarning

Tree = TypeVar("Tree")


def is_concrete(tree: Any) -> bool:
    """Return whether every array in `tree` has a value that Python can read now."""
    return not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def in_numpy(small: Tree) -> Tree:
    """Return a few numbers as NumPy arrays, unless they are traced.

    Outside `jit`, every operation on a JAX array compiles a program of its own.
    """
    return jax.device_get(small) if is_concrete(small) else small


def raise_if(
    value: Tree,
    failed: ArrayLike,
    message: str,
    error: type[JaxhodgeError] = InputError,
    detail: Callable[[], str] | None = None,
) -> Tree:
    """Return `value`, unless `failed`. The result must be used, or `jit` drops the check.

    A known failure raises `error`, with `detail()` for a message where that is given: it may
    read array values. Under `jit` or `vmap` Equinox raises `message` when the program runs.
    """
    if not is_concrete(failed):
        return eqx.error_if(value, failed, message)
    if failed:
        raise error(message if detail is None else detail())
    return value


def warn_if(suspect: ArrayLike, message: str) -> None:
    """Issue a `JaxhodgeWarning` if `suspect`: at once, or when the compiled program runs."""

    def warn(flag: ArrayLike) -> None:
        if flag:
            warnings.warn(message, JaxhodgeWarning, stacklevel=4)

    if is_concrete(suspect):
        warn(suspect)
    else:
        jax.debug.callback(warn, suspect)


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
