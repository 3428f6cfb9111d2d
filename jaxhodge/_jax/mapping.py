"""A loop over a stack, whose reverse computes each step again and stores nothing of it."""

import functools
from collections.abc import Callable
from typing import Any

import jax

from .derivatives import change_of


def mapped(function: Callable[[Any], Any], stack: Any) -> Any:
    """Return `jax.lax.map(function, stack)`."""
    leaves, structure = jax.tree.flatten(stack)

    def of_first(*leaves: Any) -> Any:
        return function(jax.tree.unflatten(structure, leaves))

    firsts = (jax.typeof(leaf).update(shape=leaf.shape[1:]) for leaf in leaves)
    program, like = jax.make_jaxpr(of_first, return_shape=True)(*firsts)

    # A derivative rule must be given all that the function closes over.
    def step(parts: list, constants: list) -> list:
        return jax.core.eval_jaxpr(program.jaxpr, constants, *parts)

    return jax.tree.unflatten(
        jax.tree.structure(like), _looped(jax.jit(step), leaves, program.consts)
    )


def _loop(step: Callable[[list, list], list], stack: list, constants: list) -> list:
    return jax.lax.map(lambda parts: step(parts, constants), stack)


_looped = jax.custom_jvp(_loop, nondiff_argnums=(0,))


@functools.partial(_looped.defjvp, symbolic_zeros=True)
def _looped_jvp(step: Callable[[list, list], list], primals: tuple, tangents: tuple) -> tuple:
    # From a loop that it differentiates, JAX lifts each constant as a whole array with a kernel of
    # its own. So the values come from a plain one. Two loops need no barrier to stay apart.
    again = jax.checkpoint(step, prevent_cse=False)
    return _looped(step, *primals), change_of(lambda both: _loop(again, *both), primals, tangents)
