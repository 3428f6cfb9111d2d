"""The sets N, T and C on some levels: a loop of steps, coarsest level first."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from .._complex import PROBLEMS, Levels
from .._eigen import block_width
from .._jax import (
    default_float,
    held_constant,
    in_any_member,
    is_concrete,
    known_bound,
    outside_derivatives,
    stacked,
    stored_jit,
    varying_like,
)
from .options import Options
from .step import CURLS, Aim, Modes, Plan, Start, plan_step, step

# The fewest vectors past the wanted ones with which the solver still converges briskly.
_LEAST_GUARD = 3
# A residual of this many tolerances still leaves a value far more exact than a grid does.
_TOLERATED_EXCESS = 2
# Copying more takes longer than it spares.
_MOST_STACKED_ENTRIES = 2**20

Queue = tuple[Start | None, ...]
"""The last result of each set. That of the set whose turn it is comes first."""


class Solves(eqx.Module):
    """Every set on every level of `levels`."""

    levels: Levels
    modes: Any
    """The `Modes` of the steps, in a list or stacked."""
    sets: tuple[str, ...] = eqx.field(static=True)
    layouts: tuple[Hashable, ...] = eqx.field(static=True)

    def tasks(self) -> Int[np.ndarray, "steps 2"]:
        """Return the level of each step, and its place among the `PROBLEMS`."""
        return _tasks(len(self.layouts) // len(self.sets), self.sets)

    def gathered(self, part: Callable[[Modes], Any]) -> Any:
        """Return a part of every step, stacked."""
        return stacked(map(part, self.modes)) if isinstance(self.modes, list) else part(self.modes)

    def in_few_arrays(self) -> "Solves":
        """Return these solves with small, like steps stacked, if a transformation follows them.

        Outside `jit`, a derivative costs JAX a tenth of a millisecond for each array in a call.
        """
        if not isinstance(self.modes, list) or len(set(self.layouts)) > 1:
            return self
        if is_concrete(self.levels):
            return self
        if sum(leaf.size for leaf in jax.tree.leaves(self.modes)) > _MOST_STACKED_ENTRIES:
            return self
        with outside_derivatives(self.modes, are_fresh=True):
            return Solves(self.levels, _stacked(self.modes), self.sets, self.layouts)

    def starts(self, level: int) -> dict[str, Start]:
        """Return the sets on one level of the shape itself."""
        level %= len(self.levels.codes)

        def start(index: int) -> Start:
            if isinstance(self.modes, list):
                return self.modes[index].start
            return jax.tree.map(lambda stack: stack[index], self.modes.start)

        return {name: start(level * len(self.sets) + i) for i, name in enumerate(self.sets)}


def choose_width(levels: Levels, options: Options) -> int:
    """Return how many vectors the sets need: their candidates, their zeros and some to spare."""
    if (found := known_bound(levels.zeros)) is None:
        # These zeros may well not exist, so they may eat into the spare vectors.
        found = np.full((1, 2), max(options.max_zeros - _LEAST_GUARD, 0))
    zeros = dict(zip("TC", found.max(axis=0).tolist(), strict=True))
    return block_width(options.candidates, max(zeros.get(name, 0) for name in options.sets))


def solve_sets(
    levels: Levels,
    options: Options,
    starts: Mapping[str, Start],
    is_same_level: bool,
    announce: Callable[[int, str], None],
) -> Solves:
    """Solve on each level from the one before, and on the coarsest from `starts`."""
    sets, width = options.solved_sets(levels.gauge), choose_width(levels, options)
    frozen, layouts = held_constant(levels), levels.layouts(sets)
    plans = {layout: plan_step(frozen, layout, width, options.tol) for layout in set(layouts)}
    counts = options.count, options.candidates, width - _LEAST_GUARD, options.max_products
    aim = Aim._make([*map(np.int32, counts), np.asarray(options.tol, default_float())])
    queue: Queue = tuple(starts.get(name) for name in sets)
    if is_shared := len(plans) == 1:
        queue = tuple(_fitting_or_blank(start, plans[layouts[0]].result) for start in queue)

    def advance(plan: Plan, queue: Queue, task: Any) -> tuple[Queue, Modes]:
        has_gauge = "C" in sets and levels.gauge
        scalars = queue[1] if has_gauge and (is_shared or task[1] == CURLS) else None
        is_same = (task[0] == 0) & np.bool_(is_same_level)
        # The values of the widened shape only give an error.
        is_widened = is_concrete(task) and task[0] == len(levels.codes)
        enough = np.inf if is_widened else _TOLERATED_EXCESS * options.tol
        modes = step(plan, frozen, task, aim, queue[0], is_same, scalars, enough)
        return (*queue[1:], modes.start), modes

    def scanned(queue: Queue, task: Array) -> tuple[Queue, Modes]:
        def solve() -> tuple[Queue, Modes]:
            return varying_like(advance(plans[layouts[0]], queue, task), levels.codes[0])

        if not levels.is_widened:
            return solve()
        is_due = (task[0] < len(levels.codes)) | in_any_member(frozen.has_widened_cells)
        return jax.lax.cond(is_due, solve, lambda: varying_like(_skipped(queue), levels.codes[0]))

    tasks: Any = _tasks(len(layouts) // len(sets), sets)
    # Within a larger program each call would be compiled anew, and a loop is compiled once.
    if is_shared and known_bound(levels.codes) is None:
        for level, which in tasks.tolist():
            announce(level, PROBLEMS[which])
        _, steps = jax.lax.scan(scanned, varying_like(queue, levels.codes[0]), tasks)
        return Solves(levels, steps, sets, layouts)
    solved = []
    with outside_derivatives((frozen, queue), are_fresh=True):
        for layout, task in zip(layouts, tasks, strict=True):
            announce(int(task[0]), PROBLEMS[task[1]])
            queue, modes = advance(plans[layout], queue, task)
            solved.append(modes)
    return Solves(levels, solved, sets, layouts)


def _skipped(queue: Queue) -> tuple[Queue, Modes]:
    """Return what stands for a step on a level that has no cells."""
    assert queue[0] is not None
    vectors = queue[0].pairs.vectors
    overlaps = jnp.zeros((vectors.shape[1],) * 2, vectors.dtype)
    return queue, Modes(queue[0], jnp.zeros(4, jnp.int32), overlaps)


@stored_jit()
def _stacked(steps: list[Modes]) -> Modes:
    return stacked(steps)


def _tasks(levels: int, sets: tuple[str, ...]) -> Int[np.ndarray, "steps 2"]:
    return np.array([(k, PROBLEMS.index(name)) for k in range(levels) for name in sets], np.int32)


def _fitting_or_blank(start: Start | None, like: Start) -> Start | None:
    """Return `start` if it has the shapes of `like`, and else one with no cells that has.

    Other shapes would take a program of their own, to spare only the coarsest solve.
    """

    def signature(tree: Any) -> tuple:
        leaves, structure = jax.tree.flatten(tree)
        return structure, [(leaf.shape, leaf.dtype) for leaf in leaves]

    if signature(start) == signature(like):
        return start
    return jax.tree.map(lambda part: np.zeros(part.shape, part.dtype), like)
