"""Fit the spline star's factors of safety, on other shapes than those that judge them.

Run it as `python -m experiments.errors.fit_splines`, and copy them to `residual.py`.
"""

import functools

import jax
import numpy as np

from experiments.errors.levels import SEED
from experiments.errors.random_shapes import grid_for, random_shape
from jaxhodge._grid.splines.knots import Layout
from jaxhodge._grid.splines.ladder import LEAST_ERRORS, Ladder, degree_for, spacing_for
from jaxhodge._grid.splines.oracle import Fault, consult
from jaxhodge._grid.splines.survey import survey
from jaxhodge._linalg import one_blas_thread

SHAPES = 100
# For each dimension: tolerances, counts, and shares of the spacing that `rtol` would try first.
SETTINGS = {
    2: [(1e-2, 1, 1), (1e-3, 20, 1), (1e-4, 3, 1), (1e-4, 1, 0.5), (1e-5, 20, 0.7), (1e-6, 3, 0.7)],
    3: [(1e-2, 1, 1), (1e-2, 20, 1), (1e-3, 3, 0.8), (1e-4, 3, 1)],
}
# The shares of true errors that may be left uncovered, without inward corners and with them.
MISSED = 0.001, 0.01
# A true error counts as known if it is so many times the reference's accuracy.
KNOWN = 5


def rows_of(case, grid, oracle):
    """Return for each value whether it has inward corners, and the safety that it needs."""
    (spectra, accuracy), found, rows = case.reference(), survey(oracle, grid), []
    for rtol, count, share in SETTINGS[case.dim]:
        degree = degree_for(rtol, found)
        ladder = Ladder(oracle, found, degree, count + 2, 1e-6, None)
        spacing = share * spacing_for(rtol, found, degree, "N", count + 1)
        own = Layout.even(found, degree, spacing).breaks()
        for name, exact in spectra.items():
            try:
                modes = ladder.estimate(name, own).modes
            except Fault:
                continue
            residuals, true = ladder.on(own)[1], np.abs(modes.values[:count] / exact[:count] - 1)
            likely = residuals.of_splines(name, modes).sum(axis=0)[:count]
            rest = np.broadcast_to(residuals.of_rule(name, modes), count + 2)[:count]
            needed = (true - rest - LEAST_ERRORS[name]) / likely
            rows += [(found.has_inward_corners, one) for one in needed[true > KNOWN * accuracy]]
    return rows


@one_blas_thread()
def all_rows(indices):
    rows = []
    for case in (random_shape(index, SEED) for index in indices):
        grid = grid_for(case.dim, 24)
        rows += consult(functools.partial(rows_of, case, grid), case.shape, (), grid, tuple)
    return np.array(rows)


def main():
    jax.config.update("jax_enable_x64", True)
    rows = all_rows(range(SHAPES))
    for has_corners, label in enumerate(["Without inward corners", "With them"]):
        needed = rows[rows[:, 0] == has_corners, 1]
        print(
            f"{label}: {np.quantile(needed, 1 - MISSED[has_corners]):.1f}. Of {len(needed)} values "
            f"half need {np.median(needed):.1f}, and the worst {needed.max():.1f}."
        )


if __name__ == "__main__":
    main()
