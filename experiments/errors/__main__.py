"""How often the stated errors cover the true ones, on random shapes that no constant was fitted to.

Run it as `python -m experiments.errors`. A value counts as covered if it lies within its stated
error and the reference's accuracy, and enters the median only if its true error is above that.
"""

import argparse
import warnings
from typing import NamedTuple

import jax
import numpy as np

import jaxhodge as jh
from experiments.errors.random_shapes import capacity_for, grid_for, random_shape

# A run may miss its tolerance by this factor without a warning.
GRACE = 2
# Each compiled kernel maps memory, and Linux lets a process have 65,530 such maps.
MOST_PROGRAMS = 200


class Run(NamedTuple):
    """Relative errors of all sets, which a run that raised an error has none of."""

    true: np.ndarray
    stated: np.ndarray
    accuracy: np.ndarray
    has_warned: bool
    miss: float
    """The largest true error in units of `rtol`, or zero without one."""


def run_on(index, case, count, options):
    cells = options.cells if case.dim == 2 else options.solid_cells
    grid = grid_for(case.dim, cells)
    rtol, label = options.rtol, f"Shape {index} ({case.kind}), count {count}"
    if rtol and case.has_corners:
        rtol = options.corner_rtol or rtol
    refinement = {"rtol": rtol, "max_memory": options.max_memory} if rtol else {}
    if not rtol and options.star != "spline":
        refinement = {"capacity": capacity_for(case.dim, cells)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", jh.JaxhodgeWarning)
        try:
            result = jh.reduced_spectra(case.shape, grid, count, star=options.star, **refinement)
        except jh.JaxhodgeError as error:
            print(f"{label}: {error}")
            return Run(*np.zeros((3, 0)), True, 0.0)
    spectra, accuracy = case.reference()
    exact = np.concatenate([values[:count] for values in spectra.values()])
    found, stated = (
        np.concatenate([getattr(part, name) for name in spectra]) for part in (result, result.error)
    )
    true = np.abs(found / exact - 1)
    has_warned = any(issubclass(w.category, jh.JaxhodgeWarning) for w in caught)
    if np.any(true > GRACE * stated / exact + accuracy):
        print(f"{label}: {np.max(true * exact / stated):.1f} times a stated error")
    miss = (true.max() - accuracy) / rtol if rtol else 0.0
    return Run(true, stated / exact, np.full(len(true), accuracy), has_warned, miss)


def print_row(label, count, runs):
    true, stated, accuracy = (np.concatenate([run[i] for run in runs]) for i in range(3))
    silent = [run.miss for run in runs if not run.has_warned]
    is_known = true > accuracy
    print(
        f"| {label} | {count} | {len(runs)} | {np.mean(true <= stated + accuracy):.1%} "
        f"| {np.median(stated[is_known] / true[is_known]):.1f} | {np.max(true / stated):.1f} "
        f"| {len(runs) - len(silent)} | {sum(miss > GRACE for miss in silent)} "
        f"| {max(silent, default=0):.2f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--star", default="sharp")
    parser.add_argument("--shapes", type=int, default=200, help="how many, of the same sequence")
    parser.add_argument("--seed", type=int, default=0, help="of the sequence; the fit uses 1")
    parser.add_argument("--counts", type=int, nargs="+", default=[1, 3, 20], help="up to 20")
    parser.add_argument("--cells", type=int, default=44, help="across the unit disk")
    parser.add_argument("--solid-cells", type=int, default=24, help="across the unit ball")
    parser.add_argument("--rtol", type=float, help="refine from those grids")
    parser.add_argument("--corner-rtol", type=float, help="in place of --rtol, with corners")
    parser.add_argument("--max-memory", type=float, default=4e9, help="in bytes, with --rtol")
    parser.add_argument("--dims", type=int, nargs="+", default=[2, 3], help="leave out the others")
    parser.add_argument("--kinds", action="store_true", help="add a row for each kind of shape")
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)

    cases = {index: random_shape(index, options.seed) for index in range(options.shapes)}
    cases = {index: case for index, case in cases.items() if case.dim in options.dims}
    print(
        "| Shapes | Count | Runs | Covered | Median stated / true | Most true / stated "
        "| Warned or refused | Silent misses | Most silent true / rtol |\n" + "| --- " * 9 + "|"
    )
    labels = ["smooth", "with corners"]
    labels += list(dict.fromkeys(case.kind for case in cases.values() if options.kinds))
    groups = {(label, count): [] for count in options.counts for label in labels}
    for index, case in cases.items():
        for count in options.counts:
            run = run_on(index, case, count, options)
            for label in labels[case.has_corners], *[case.kind] * options.kinds:
                groups[label, count].append(run)
        if len(jax.devices()[0].client.live_executables()) > MOST_PROGRAMS:
            jax.clear_caches()
    for key, runs in groups.items():
        if any(len(run.true) for run in runs):
            print_row(*key, runs)


if __name__ == "__main__":
    main()
