"""Checks on array values that raise at once, or else when the compiled program runs."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from .._errors import InputError, JaxhodgeError
from .callback import callback
from .tracing import Tree, held_constant, known


def guarded(value: Tree, check: Callable[..., None], *facts: ArrayLike) -> Tree:
    """Return `value`, once `check` has seen the scalars `facts` and has not raised.

    The result must be used, or `jit` drops the check. Its derivatives wait for the check too.
    """
    if (plain := known(facts)) is not None:
        check(*plain)
        return value

    def check_each(*batches: np.ndarray) -> np.ndarray:
        together = np.broadcast(*batches)
        for one in together:
            check(*one)
        return np.ones(together.shape, bool)

    layout = jax.ShapeDtypeStruct((), bool)
    passed = callback(check_each, layout, *held_constant(facts), broadcasts=True)
    return jax.tree.map(lambda leaf: leaf * passed.astype(jnp.result_type(leaf)), value)


def raise_if(
    value: Tree,
    failed: ArrayLike,
    message: str,
    error: type[JaxhodgeError] = InputError,
    detail: Callable[[], str] | None = None,
) -> Tree:
    """Return `value`, unless `failed`.

    Where the failure is known at once, `detail()` is the message: it may read array values.
    """
    describe = detail if detail is not None and known(failed) is not None else lambda: message

    def check(has_failed: Any) -> None:
        if has_failed:
            raise error(describe())

    return guarded(value, check, failed)
