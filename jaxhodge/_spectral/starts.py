"""Solving one degree of a complex, from the best start there is."""

import dataclasses
import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._complex import Basis, Complex, Problem, coarser_complex, eigenproblem
from .._eigen import (
    Carried,
    Eigenpairs,
    Eigensolver,
    Exclusion,
    Guess,
    Pencil,
    Request,
    default_solver,
    first_guess,
    precise_solver,
)
from .._geometry import Grid
from .._jax import branch, held_constant, known, outside_derivatives
from .options import COARSE_TOL

# Vectors from a grid of more than this times the spacing go through a grid in between.
_LONGEST_LEAP = 2.9


class Solved(NamedTuple):
    """Eigenpairs beside the basis in which they are written."""

    basis: Basis
    pairs: Eigenpairs
    grid: Grid | None


def solve(
    complex_: Complex,
    degree: int,
    problem: Problem,
    request: Request,
    width: int,
    start: Solved | None,
    exclusion: Exclusion | None = None,
) -> Eigenpairs:
    """Return `width` pairs of the `problem` of a complex, without derivatives."""
    # A coarser complex would not know what to exclude.
    has_coarser = problem.has_coarser and exclusion is None
    problem = dataclasses.replace(problem, scale=None, source=0.0, has_coarser=has_coarser)
    problem, finer = held_constant((problem, complex_ if has_coarser else None))
    pencil, width = problem.pencil, min(width, problem.pencil.rows)
    solver = default_solver(pencil, width, float(request.tol))
    with outside_derivatives((problem, finer, request, start, exclusion)):
        form = solver.prepared(pencil)
        guess = _guess(finer, degree, problem, form, request, width, solver, start)
        pairs = solver.solve(form, request, guess, exclusion)
        if (finisher := precise_solver(solver)) and known(pairs.is_rounded):
            form = pencil.assembled(finisher.dtype)
            guess = _continued(form, pairs, finisher.dtype)
            finished = finisher.solve(form, request, guess, exclusion)
            return finished._replace(products=finished.products + pairs.products)
    return pairs


def _guess(
    finer: Complex | None,
    degree: int,
    problem: Problem,
    pencil: Pencil,
    request: Request,
    width: int,
    solver: Eigensolver,
    start: Solved | None,
) -> Guess:
    def carried(source: Solved | None) -> Guess:
        is_same = source is not None and source.grid == problem.grid
        # A start on the host needs no program.
        begin = _compiled_start if pencil.can_assemble else _start
        earlier = source and (problem.basis, source.basis, source.pairs)
        return begin(pencil, earlier, width, solver.dtype, is_same)

    def through_coarser(source: Solved | None) -> Guess:
        assert finer is not None
        coarse = coarser_complex(finer)
        easier = eigenproblem(coarse, degree)
        wanted = jnp.clip(easier.pencil.size, 1, request.wanted)
        rough = request._replace(wanted=wanted, tol=np.maximum(request.tol, COARSE_TOL))
        pairs = solve(coarse, degree, easier, rough, width, source)
        return carried(Solved(easier.basis, pairs, easier.grid))

    if not problem.has_coarser:
        return carried(start)
    if start is None or start.grid is None or problem.grid is None:
        return through_coarser(None)
    if start.grid != problem.grid:
        is_too_coarse = max(np.divide(start.grid.spacing, problem.grid.spacing)) > _LONGEST_LEAP
        return through_coarser(start) if is_too_coarse else carried(start)
    is_far = problem.basis.is_far_from(start.basis, start.pairs.values)
    return branch(is_far, lambda: through_coarser(None), lambda: carried(start))


def _start(
    pencil: Pencil,
    earlier: tuple[Basis, Basis, Eigenpairs] | None,
    width: int,
    dtype: np.dtype,
    is_same_level: bool,
) -> Guess:
    carried = earlier and earlier[0].carried(earlier[1], earlier[2], is_same_level)
    return first_guess(pencil, width, dtype, carried)


_compiled_start = jax.jit(_start, static_argnums=(2, 3, 4))


@functools.partial(jax.jit, static_argnums=2)
def _continued(pencil: Pencil, pairs: Eigenpairs, dtype: np.dtype) -> Guess:
    return first_guess(pencil, len(pairs.values), dtype, Carried(pairs.vectors, pairs.values))
