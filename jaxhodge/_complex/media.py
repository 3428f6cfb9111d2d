"""The coefficients of a medium, as callers give them."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from .._errors import InputError
from .._jax import default_float
from .complex import checked_degree

Coefficient: TypeAlias = Callable[[Array], ArrayLike] | ArrayLike
"""A positive function of one point, which may be a pytree, or one number."""


class Medium(NamedTuple):
    """ρ and a in −div(a grad u) = λρu and curl(a curl E) = λρE."""

    density: Any
    stiffness: Any


def checked_medium(density: Coefficient | None, stiffness: Coefficient | None) -> Medium | None:
    """Return the medium, or None for a vacuum."""
    if density is None and stiffness is None:
        return None
    given = {"`density`": density, "`stiffness`": stiffness}
    return Medium(*(_checked(name, 1.0 if part is None else part) for name, part in given.items()))


def checked_weights(
    weights: Mapping[int, Any] | None, dim: int, cells: int | None = None
) -> dict[int, Any]:
    """Return each degree's coefficient. On a mesh it may have a number for each of its `cells`."""
    if not isinstance(weights, Mapping | None):
        raise InputError(
            f"`weights` is a {type(weights).__name__}. Give a dictionary from degrees to "
            "functions of one point, such as {0: density, 1: stiffness}."
        )
    return {
        checked_degree(degree, dim): _checked(f"The weight of degree {degree}", weight, cells)
        for degree, weight in (weights or {}).items()
    }


def coefficient_at(coefficient: Any, point: Float[Array, " dim"]) -> Float[Array, ""]:
    """Return a checked coefficient's value."""
    value = jnp.asarray(coefficient(point) if callable(coefficient) else coefficient)
    if value.size != 1 or value.dtype == bool or jnp.iscomplexobj(value):
        raise InputError(
            f"A density, stiffness or weight gave {value.dtype} of shape {value.shape} for one "
            "point. It must give one positive number."
        )
    return value.reshape(()).astype(default_float())


def _checked(name: str, coefficient: Any, cells: int | None = None) -> Any:
    if callable(coefficient):
        return coefficient
    others = "one number" if cells is None else f"one number, or one for each of the {cells} cells"
    advice = f"Give a function of one point, or {others}."
    try:
        array = jnp.asarray(coefficient)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is a {type(coefficient).__name__}. {advice}") from error
    if array.shape not in ((), (cells,)) or array.dtype.kind not in "fiu":
        raise InputError(f"{name} is {array.dtype} of shape {array.shape}. {advice}")
    return array.astype(default_float())
