"""From the modes on some levels to differentiable values, their errors and one status."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._complex import PROBLEMS
from .._eigen import Request, Solution, eigenvalues, rayleigh_quotients
from .._jax import default_float, mapped, rows_of, stored_jit
from .._status import CAUTIONS, FAILURES, Cause, Thinnest, nan_if_failed
from .extrapolation import extrapolate
from .options import Options
from .remainder import thin_errors
from .sets import Solves
from .step import CODE, SIZE, WANTED, ZEROS, Start, gradients_of

# Thin features are told of where they add this share to an error. The rest may be theirs too, since
# the coarser grids lose them first.
_NOTABLE_SHARE = 0.1


class Limits(NamedTuple):
    """The lowest nonzero values of some sets."""

    values: dict[str, Float[Array, " count"]]
    errors: dict[str, Float[Array, " count"]]
    """Empty if there is only one level."""
    betti: Int[Array, " degrees"]
    code: Int[Array, ""]
    thinnest: Thinnest | None = None

    def rougher_than(self, rtol: float) -> dict[str, float]:
        """Return the largest relative error of each set in which that exceeds `rtol`."""
        worst = {
            n: np.max(np.divide(self.errors[n], self.values[n])) for n in "NTC" if n in self.errors
        }
        return {name: float(error) for name, error in worst.items() if error > rtol}

    def updated(self, finer: "Limits") -> "Limits":
        """Return these limits, with those of `finer` for the sets that it has."""
        values, errors = jax.tree.map(
            lambda part: nan_if_failed(part, finer.code), (self.values, self.errors)
        )
        return finer._replace(values=values | finer.values, errors=errors | finer.errors)


def shape_code(codes: Any) -> Any:
    """Return one code for those of a shape on its levels: the finest's, or else a coarser one's."""
    xp = codes.__array_namespace__()
    coarser = functools.reduce(xp.bitwise_or, codes[:-1], 0) & FAILURES
    is_only_coarser = (coarser != 0) & (codes[-1] & FAILURES == 0)
    return codes[-1] | xp.where(is_only_coarser, coarser | 1 << Cause.ON_COARSER_GRID, 0)


class Table(NamedTuple):
    """What extrapolation needs of the levels, and of their steps by level and set."""

    values: Float[Array, "levels sets width"]
    overlaps: Float[Array, "levels sets width width"]
    counts: Int[Array, "levels sets 4"]
    betti: Int[Array, "levels degrees"]
    codes: Int[Array, " levels"]

    def of_sets(self, places: list[int]) -> "Table":
        """Return the table of the sets at these places."""
        steps = (np.asarray(part)[:, places] for part in (self.values, self.overlaps, self.counts))
        return Table._make([*steps, self.betti, self.codes])


def extrapolated(
    run: Solves, coarser: Table | None, options: Options, order: int, may_go_on: bool = False
) -> tuple[Limits, Any]:
    """Return `limits_of` the sets in `options`."""
    bounds = np.asarray(options.tol, default_float()), np.int32(options.max_products)
    fixed = options.sets, options.count, order, options.throw, options.widens, may_go_on
    return limits_of(run.in_few_arrays(), coarser, *bounds, *fixed)


@stored_jit(4, 5, 6, 7, 8, 9)
def limits_of(
    run: Solves,
    coarser: Table | None,
    tol: Array,
    max_products: Array,
    sets: tuple[str, ...],
    count: int,
    order: int,
    throw: bool,
    widens: bool,
    may_go_on: bool,
) -> tuple[Limits, Table | None]:
    """Extrapolate `sets` from the last three levels, or take them from the only one.

    `coarser` has the levels before those of `run`, for the same sets. If the refinement
    `may_go_on`, the next such table is returned too. Its shapes do not depend on the grids, so
    each further level takes a program that other calls share.
    """
    tables, names = [_table(run, tol, max_products, sets, throw)], run.sets
    tables = tables if coarser is None else [coarser, *tables]
    width = max(count, *(table.values.shape[-1] for table in tables))
    padded = [_padded(table, width) for table in tables]
    table = jax.tree.map(lambda *parts: jnp.concatenate(parts)[-3:], *padded)
    code = _code(table.codes, table.betti, table.counts[:, :, CODE])
    finest, betti, kept = run.levels, table.betti[-1], table if may_go_on else None

    def by_set(rows: Array) -> dict[str, Array]:
        rows = nan_if_failed(rows, code, finest.sources[-1])
        return {name: rows[names.index(name)] for name in sets}

    if len(table.codes) == 1:
        lowest = table.counts[0, :, ZEROS, None] + np.arange(count)[None]
        values = jnp.take_along_axis(table.values[0], lowest, 1)
        return Limits(by_set(values), {}, betti, code), kept
    spans = table.counts[..., ZEROS : WANTED + 1]
    weights = jnp.array([finest.error_weights[name != "N"] for name in names], table.values.dtype)
    roughness = finest.roughness
    of_set = functools.partial(extrapolate, roughness=roughness, order=order, count=count)
    values, errors = jax.vmap(of_set, (1, 1, 1, 0))(table.values, table.overlaps, spans, weights)
    doubts = roughness.layers * jax.lax.stop_gradient(values)
    if finest.is_widened:
        found = thin_errors(jax.lax.stop_gradient(values), *_finest_and_widened(run, count + 2))
        doubts += jnp.where(finest.has_widened_cells, found, 0)
    is_told = jnp.any(
        (doubts > _NOTABLE_SHARE * errors) & np.array([[name in sets] for name in names])
    )
    errors, code = errors + doubts, code | Cause.THIN.where(is_told & (code & FAILURES == 0))
    if widens:
        # A false mode shifts all later values of its set, by any amount.
        has_false = table.counts[-1, :, CODE, None] & 1 << Cause.UNRESOLVED != 0
        errors = jnp.where(has_false, np.inf, errors)
    return Limits(by_set(values), by_set(errors), betti, code, finest.thinnest), kept


def _finest_and_widened(run: Solves, count: int) -> tuple[Array, Array, Array]:
    """Return the lowest nonzero values of the last two levels, or NaN where a solve has failed.

    Also return for each set whether it is C, and the first of them has more cavities.
    """
    values, counts = (
        part[-2 * len(run.sets) :]
        for part in run.gathered(lambda m: (m.start.pairs.values, m.counts))
    )
    lowest = jnp.take_along_axis(
        values, counts[:, ZEROS, None] + np.arange(count)[None], 1, mode="clip"
    )
    is_sound = counts[:, CODE, None] & FAILURES == 0
    finest, widened = jnp.where(is_sound, lowest, jnp.nan).reshape(2, len(run.sets), count)
    zeros = counts[:, ZEROS].reshape(2, -1)
    return finest, widened, (zeros[0] > zeros[1]) & np.array([name == "C" for name in run.sets])


def _code(of_shape: Array, betti: Array, of_steps: Int[Array, "levels sets"]) -> Int[Array, ""]:
    """Return the first failure, which causes those that follow, or else the finest's warnings."""
    code = shape_code(of_shape).astype(jnp.int32)
    code |= Cause.BETTI_DIFFER.where(jnp.any(betti[-2:] != betti[-1:]))
    code |= functools.reduce(jnp.bitwise_or, of_steps[-1]) & CAUTIONS
    for step_code in of_steps.ravel():
        code |= (step_code & FAILURES) * (code & FAILURES == 0)
    return jnp.where(code & FAILURES, code & ~CAUTIONS, code)


def _table(
    run: Solves, tol: Array, max_products: Array, wanted_sets: tuple[str, ...], throw: bool
) -> Table:
    """Return the steps of `run`, with values that are differentiable."""

    own_steps = len(run.levels.codes) * len(run.sets)

    def start_of(index: Any) -> Start:
        if not isinstance(run.modes, list):
            return jax.tree.map(lambda stack: rows_of(stack, index), run.modes.start)
        if isinstance(index, int):
            return run.modes[index].start
        # Stacking them would fill as much fresh memory again. Some may have ended in float64.
        starts = [modes.start for modes in run.modes[:own_steps]]
        kinds = jax.tree.map(jnp.result_type, *starts)
        return jax.lax.switch(
            index, [lambda s=s: jax.tree.map(jnp.asarray, s, kinds) for s in starts]
        )

    def quotients_of(index: Any) -> Array:
        task, own = rows_of(run.tasks(), index), start_of(index)
        excluded = None
        is_curls = not isinstance(index, int) or run.sets[index % len(run.sets)] == "C"
        if "C" in run.sets and run.levels.gauge and is_curls:
            scalars = start_of(index - index % len(run.sets))
            excluded = jax.tree_util.Partial(gradients_of, scalars, own.basis, task)
        request = Request(rows_of(counts, index)[WANTED], tol, max_products)
        pencil = run.levels.pencil(task[0], task[1], own.basis)
        return rayleigh_quotients(pencil, Solution(own.pairs, request, excluded), throw)

    overlaps, counts = (part[:own_steps] for part in run.gathered(lambda m: (m.overlaps, m.counts)))
    if len(set(run.layouts)) == 1:
        steps = np.arange(own_steps, dtype=np.int32)
        quotients = mapped(quotients_of, steps)
    else:
        quotients = jnp.stack([quotients_of(step) for step in range(own_steps)])
    each = jax.vmap(eigenvalues, (0, 0, 0, None))
    values, is_cut = each(quotients, counts[:, WANTED], counts[:, SIZE], tol)
    is_wanted = np.array([PROBLEMS[which] in wanted_sets for which in run.tasks()[:own_steps, 1]])
    flags = Cause.CLUSTER_CUT.where((is_cut > 0) & is_wanted)
    parts = values, overlaps, counts | flags[:, None] * (np.arange(4) == CODE)[None]
    by_level = (part.reshape(-1, len(run.sets), *part.shape[1:]) for part in parts)
    return Table._make([*by_level, run.levels.betti, run.levels.codes])


def _padded(table: Table, width: int) -> Table:
    same, extra = (0, 0), (0, width - table.values.shape[-1])
    return table._replace(
        values=jnp.pad(table.values, (same, same, extra), "edge"),
        overlaps=jnp.pad(table.overlaps, (same, same, extra, extra)),
    )
