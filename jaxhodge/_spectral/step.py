"""One solve: for one of the sets N, T and C on one level.

N and T are the spectra of the two scalar Laplacians. That of L_1 is N and C, so C is what remains
orthogonal to the gradients of N's forms. The level and the set are data, so all steps of equal
sizes share their compiled programs.
"""

import functools
from collections.abc import Hashable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._complex import PROBLEMS, Basis, Levels, has_artefacts
from .._eigen import (
    Eigenpairs,
    Eigensolver,
    Exclusion,
    Guess,
    Origin,
    Pencil,
    Request,
    default_solver,
    first_guess,
    precise_solver,
)
from .._jax import default_float, known, stored_jit, stored_result
from .._linalg import Extent, inner_products
from .._status import FAILURES, Cause

CURLS = PROBLEMS.index("C")
# The entries of `Modes.counts`. In one array they cost one kernel for each loop, and not four.
ZEROS, WANTED, SIZE, CODE = range(4)


class Start(NamedTuple):
    """Eigenpairs beside the basis in which they are written."""

    basis: Basis
    pairs: Eigenpairs


class Modes(NamedTuple):
    """The result of a step, without derivatives."""

    start: Start
    counts: Int[Array, "*steps 4"]
    """The values from `ZEROS` up to `WANTED` are the nonzero and converged ones."""
    overlaps: Float[Array, "*steps width width"]
    """The inner products of the vectors with those of the level before."""


class Aim(NamedTuple):
    """The `Options` that a step needs, as data."""

    count: Any
    candidates: Any
    most_wanted: Any
    max_products: Any
    tol: Any


class Plan(NamedTuple):
    """What is static of a step."""

    layout: Hashable
    width: int
    solver: Eigensolver
    result: Start
    """The shapes and types of what it leaves to start from."""


class _Gradients(NamedTuple):
    exclusion: Exclusion
    count: Array  # type: ignore[assignment]
    """How many there are in all."""
    highest: Array
    """The value up to which all of them are excluded."""


def plan_step(levels: Levels, layout: Hashable, width: int, tol: float) -> Plan:
    """Choose the solver for one of the `layouts` of `levels`."""
    leaves, structure = jax.tree.flatten(levels)
    shapes = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
    return _plan(structure, shapes, layout, width, tol, default_float())


def step(
    plan: Plan,
    levels: Levels,
    task: Any,
    aim: Aim,
    start: Start | None,
    is_same_level: Any,
    scalars: Start | None,
    enough: float,
) -> Modes:
    """Solve for the level and set in `task`. For C, `scalars` are the gauge's pairs there.

    If rounding holds the residuals above the tolerance and above `enough`, 64-bit floats go on.
    """

    def solve_with(solver: Eigensolver) -> Modes:
        inputs = levels, task, start, is_same_level, scalars
        basis, *problem = _prepared(*inputs, plan.layout, plan.width, solver)
        pairs, counts, overlaps = _solved(solver, aim, basis.resolution, *problem)
        return Modes(Start(basis, pairs), counts, overlaps)

    modes, finisher = solve_with(plan.solver), precise_solver(plan.solver)
    if not (finisher and known(modes.start.pairs.is_rounded)):
        return modes
    counts, residuals = known((modes.counts, modes.start.pairs.residuals))
    is_enough = counts[CODE] & FAILURES == 0 and residuals[: counts[WANTED]].max() <= enough
    return modes if is_enough else solve_with(finisher)


def gradients_of(scalars: Start, basis: Basis, task: Any) -> Exclusion:
    """Return what the step of `task` must avoid: for C the gradients of `scalars`."""
    size = basis.size * (task[1] == CURLS)
    return Exclusion(basis.gradients(scalars.basis, scalars.pairs.vectors, size), size)


@functools.lru_cache(maxsize=64)
@stored_result
def _plan(
    structure: Any, shapes: tuple, layout: Hashable, width: int, tol: float, floats: np.dtype
) -> Plan:
    levels = jax.tree.unflatten(structure, [jax.ShapeDtypeStruct(*shape) for shape in shapes])
    index = jax.ShapeDtypeStruct((), np.int32)
    basis = jax.eval_shape(lambda levels, i: levels.basis(i, i, layout), levels, index)
    pencil = jax.eval_shape(lambda levels, i, own: levels.pencil(i, i, own), levels, index, basis)
    width = min(width, pencil.rows)
    solver = default_solver(pencil, width, tol)
    pairs = Eigenpairs.layout(pencil.rows, width, solver.dtype)
    return Plan(layout, width, solver, Start(basis, pairs))


@stored_jit(5, 6, 7)
def _prepared(
    levels: Levels,
    task: Array,
    start: Start | None,
    is_same_level: Array,
    scalars: Start | None,
    layout: Hashable,
    width: int,
    solver: Eigensolver,
) -> tuple[Basis, Pencil, Guess, _Gradients | None]:
    """Do all that depends on the grid, so that the solver's program serves other grids too."""
    basis = levels.basis(task[0], task[1], layout)
    pencil = solver.prepared(levels.pencil(task[0], task[1], basis))
    earlier = None if start is None else basis.carried(start.basis, start.pairs, is_same_level)
    guess = first_guess(pencil, width, solver.dtype, earlier)
    if scalars is None:
        return basis, pencil, guess, None
    count, exclusion = scalars.basis.size * (task[1] == CURLS), gradients_of(scalars, basis, task)
    highest = jnp.where(count > len(scalars.pairs.values), scalars.pairs.values[-1], jnp.inf)
    return basis, pencil, guess, _Gradients(exclusion, count, highest)


@stored_jit(runs_long=True)
def _solved(
    solver: Eigensolver,
    aim: Aim,
    resolution: Array | None,
    pencil: Pencil,
    guess: Guess,
    gradients: _Gradients | None,
) -> tuple[Eigenpairs, Array, Array]:
    exclusion, excluded, highest = gradients or (None, 0, np.inf)
    modes = pencil.size - pencil.deflated - excluded
    wanted = jnp.minimum(pencil.kernel + aim.candidates, modes)
    code = Cause.TOO_FEW_CELLS.where(modes - pencil.kernel < aim.count)
    code |= Cause.TOO_MANY_ZEROS.where(wanted > aim.most_wanted)
    wanted = jnp.clip(wanted, 1, len(guess.values))
    request = Request(wanted, aim.tol, aim.max_products * (code == 0))
    pairs = solver.solve(pencil, request, guess, exclusion)
    code |= Cause.NOT_CONVERGED.where(~pairs.converged)
    code |= Cause.CURLS_MIXED.where(pairs.values[wanted - 1] > highest)
    code |= Cause.UNRESOLVED.where(has_artefacts(resolution, pairs, pencil.kernel + aim.count))
    assert guess.vectors is not None
    overlaps = inner_products(
        Extent(pencil.rows, pencil.size), pencil.mass(pairs.vectors), guess.vectors
    )
    counts = jnp.stack([pencil.kernel, wanted, pencil.size, code])
    return pairs, counts, overlaps * (guess.origin != Origin.RANDOM)
