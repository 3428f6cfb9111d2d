"""Conversion and checks of the parameters and points that shapes are given.

Values are checked with NumPy, so that a constant that is wrong raises at once, also under `jit`.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from .._errors import InputError
from .._jax import default_float, is_concrete

Numbers: TypeAlias = ArrayLike | Sequence[Any]

_LAYOUTS = ("one number", "a list of numbers", "a list of points", "a 3D array")


def read_finite(name: str, value: Numbers, *ndims: int) -> Float[Array, "..."]:
    """Return `value` as an array of the default float type, with one of `ndims` axes."""
    return _on_device(_finite(name, value, ndims))


def read_positive(name: str, value: Numbers, *ndims: int) -> Float[Array, "..."]:
    """Return `value` as `read_finite` does, and require it to be positive."""
    array = _finite(name, value, ndims)
    if isinstance(array, np.ndarray) and np.any(array <= 0):
        raise InputError(f"{name} is {array}. Give a positive size.")
    return _on_device(array)


def read_outline(name: str, value: Numbers) -> Float[Array, "points 2"]:
    """Return the points of a closed curve in the plane."""
    points = read_finite(name, value, 2)
    if len(points) < 3 or points.shape[1] != 2:
        raise InputError(
            f"{name} has shape {points.shape}. Give at least 3 points of 2 coordinates each."
        )
    return points


def read_center(owner: str, value: Numbers, dim: int | None = None) -> Float[Array, " *#n"]:
    """Return a centre: a point, or one number that serves for every axis."""
    center = read_finite(f"{owner}'s center", value, 0, 1)
    if dim is not None and center.shape not in ((), (dim,)):
        raise InputError(f"{owner}'s center has {center.size} coordinates. Give {dim}.")
    return center


def read_smoothing(owner: str, value: Numbers) -> Float[Array, ""] | None:
    """Return a blending length, or None if it is known to be 0."""
    smoothing = read_finite(f"The smoothing of {owner}", value, 0)
    if not is_concrete(smoothing):
        return smoothing
    if (length := np.asarray(smoothing)) < 0:
        raise InputError(
            f"The smoothing of {owner} is {length}. Give a length, or 0 for sharp edges."
        )
    return smoothing if length > 0 else None


def require_smaller(owner: str, **pair: Float[Array, ""]) -> None:
    """Require the first of two named radii to be smaller than the second."""
    (small_name, small), (large_name, large) = pair.items()
    if is_concrete(pair) and float(small) >= float(large):
        raise InputError(
            f"{owner} has {small_name}={float(small):g} and {large_name}={float(large):g}. "
            f"Make {small_name} smaller than {large_name}."
        )


def axis_count(*per_axis: Float[Array, " *#n"]) -> int | None:
    """Return the dimension that these parameters fix, or None if all are single numbers."""
    return next((len(array) for array in per_axis if array.ndim), None)


def read_point(owner: str, x: Numbers, dim: int | None) -> Float[Array, " n"]:
    """Return `x` as one point, with `dim` coordinates unless that is None."""
    point = _as_floats(x)
    if point.ndim != 1 or point.size == 0:
        raise InputError(
            f"{owner} was called on an array of shape {point.shape}. "
            "Give one point, of shape (n,), and use jax.vmap for many."
        )
    if dim is not None and point.size != dim:
        raise InputError(
            f"This {owner} is {dim}D, but the point has {point.size} coordinates. "
            "Use a shape and a grid of the same dimension."
        )
    return point


def _finite(name: str, value: Numbers, ndims: tuple[int, ...]) -> Array | np.ndarray:
    """Return known numbers in NumPy, where converting and checking them compiles nothing."""
    try:
        array = _as_real(value) if is_concrete(value) else _as_floats(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} cannot be read from {value!r:.60}. Give real numbers.") from error
    if ndims and array.ndim not in ndims:
        layouts = " or ".join(_LAYOUTS[ndim] for ndim in ndims)
        raise InputError(f"{name} has shape {array.shape}. Give {layouts}.")
    if isinstance(array, np.ndarray) and not np.isfinite(array).all():
        raise InputError(f"{name} contains NaN or infinity. Give finite numbers.")
    return array


def _as_real(value: Numbers) -> np.ndarray:
    # A plain conversion would parse strings, turn None into NaN and drop imaginary parts. It is a
    # copy, since JAX may share the memory of an array that the caller goes on to change.
    with np.errstate(over="ignore"):
        return np.asarray(value).astype(default_float(), casting="same_kind")


def _as_floats(value: Numbers) -> Array:
    # Under `grad` without `jit`, even a conversion that changes nothing takes half a millisecond.
    if isinstance(value, jax.Array) and value.dtype == default_float() and not value.weak_type:
        return value
    return jnp.asarray(value, dtype=float)


def _on_device(array: Array | np.ndarray) -> Array:
    if not isinstance(array, np.ndarray):
        return array
    # A constant stays known under `jit`, so that the checks that follow can read it.
    with jax.ensure_compile_time_eval():
        return jax.device_put(array)
