"""What Python can know of an array under JAX's transformations.

Entry points ask, to choose sizes and to report failures. The programs below them never do.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

Tree = TypeVar("Tree")


def is_concrete(tree: Any) -> bool:
    """Return whether no transformation is following any array in `tree`."""
    return not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def is_differentiated(tree: Any) -> bool:
    """Return whether `grad` or `jvp` is following `tree`, and neither `jit` nor `vmap` hides it."""
    leaves = jax.tree.leaves(tree)
    return not is_concrete(leaves) and is_concrete(held_constant(leaves))


def has_lasting_trace(function: Any) -> bool:
    """Return whether a number or function may be compiled once for all its calls.

    A plain function may read variables that have changed, so its trace must not be reused.
    """
    return isinstance(function, eqx.Module | jax.tree_util.Partial) or not callable(function)


def is_staged() -> bool:
    """Return whether operations are being recorded, as under `jit`, and not run."""
    # Of the operations that `jit` records, this one alone runs with nothing to compile.
    return not is_concrete(jax.device_put(0))


def outside_derivatives(
    constants: Any, are_fresh: bool = False
) -> contextlib.AbstractContextManager:
    """Return a context for work on `constants` alone, which a `grad` under way need not see.

    There a call of a jitted function skips JAX's Python, which takes half a millisecond. Constants
    that `are_fresh` from such a call would be traced under `jit`, which spares a probe as slow.
    """
    is_running = is_concrete(constants) and (are_fresh or not is_staged())
    return jax.core.eval_context() if is_running else contextlib.nullcontext()


def held_constant(tree: Tree) -> Tree:
    """Return `stop_gradient(tree)`, which outside `jit` takes up to 0.3 ms for each array."""

    def held(leaf: Any) -> Any:
        if not isinstance(leaf, jax.core.Tracer):
            return leaf
        value = leaf.to_concrete_value()
        return jax.lax.stop_gradient(leaf) if value is None else value

    return jax.tree.map(held, tree)


def known(tree: Any) -> Any:
    """Return `tree` in NumPy, also under `grad` and `jvp`. Under `jit` and `vmap`, return None."""
    tree = held_constant(tree)
    return jax.device_get(tree) if is_concrete(tree) else None


def known_bound(counts: Any) -> Any:
    """Return `known(counts)`, or under `vmap` the greatest in the batch. Under `jit`, None."""
    return known(counts if is_concrete(counts) else jax.tree.map(_largest, counts))


def in_any_member(flag: ArrayLike) -> Array:
    """Return `flag`, or under `vmap` whether it holds for any member of the batch.

    A `cond` on it stays a branch, where one that differs within the batch would run both sides.
    """
    return _largest(jnp.asarray(flag, jnp.int32)) > 0


@jax.custom_batching.custom_vmap
def _largest(count: Array) -> Array:
    """Return the integers `count`, or under `vmap` the greatest in the batch."""
    return count


@_largest.def_vmap
def _largest_of_batch(_: int, is_mapped: list[bool], count: Array) -> tuple[Array, bool]:
    return _largest(jnp.max(count, axis=0) if is_mapped[0] else count), False


def branch(condition: ArrayLike, if_true: Callable[[], Tree], if_false: Callable[[], Tree]) -> Tree:
    """Return `lax.cond`'s result, but trace and compile only one side if `condition` is known."""
    if is_concrete(condition):
        return if_true() if condition else if_false()
    return jax.lax.cond(condition, if_true, if_false)


def iterated(
    goes_on: Callable[[Tree], ArrayLike], step: Callable[[Tree], Tree], state: Tree
) -> Tree:
    """Return `lax.while_loop`'s result, by a loop in Python while the condition is known.

    Outside `jit`, a step that calls a plain function would otherwise be compiled at every call.
    """
    while (flag := None if is_staged() else known(goes_on(state))) is not None:
        if not flag:
            return state
        state = step(state)
    return jax.lax.while_loop(goes_on, step, state)


def varying_like(first: Tree, count: ArrayLike) -> Tree:
    """Return a loop's `first` state, typed as differing between devices wherever `count` does.

    `shard_map` asks for that of every carry. The compiler removes the selection.
    """
    is_any = jnp.asarray(count) > 0
    return jax.tree.map(lambda leaf: jnp.where(is_any, leaf, leaf), first)
