"""Fit the weights of the evidence for the errors, on other shapes than those that judge them.

Run it as `python -m experiments.errors.fit`, and copy its lines to the stars' classes. It is
a quantile regression: the stated errors are as low as they can be, in the mean of their
logarithms, while a set share of the true ones lies above them.
"""

import argparse
import functools

import jax
import numpy as np
import scipy.optimize
import scipy.special

from experiments.errors.levels import stored_runs
from experiments.errors.random_shapes import CENTRED
from jaxhodge._grid.stars import rule_of
from jaxhodge._spectral.extrapolation import extrapolate
from jaxhodge._spectral.options import checked_options

# Axes, cells across the unit ball, shapes of the sequence, and their poses.
SAMPLES = {
    "sharp": [
        (2, 30, 140, [4]), (2, 44, 140, [0, 1, 2, CENTRED]), (2, 100, 140, [3]),
        (3, 24, 140, [0, 1, 3]), (3, 36, 140, [2]), (3, 36, 240, [CENTRED]),
        (3, 50, 100, [CENTRED]),
    ],
    "smooth": [
        (2, 44, 140, [0, 1, 2, CENTRED]), (2, 100, 100, [3]),
        (3, 24, 140, [0, 2]), (3, 24, 240, [CENTRED]),
    ],
    "big": [(2, 44, 140, [0, 1, 2, CENTRED]), (2, 100, 60, [3]), (3, 24, 140, [0, 2])],
}  # fmt: skip
LAYERED_DISKS = 24
# The shares of true errors that may be left uncovered: on smooth shapes, on those that are centred,
# with outward corners or layers, and with inward corners. They are below the 1% and 3% that are
# promised, since other shapes will do worse than these. The first is as low as keeps the median
# stated error below six times the true one.
MISSED = {
    "sharp": (0.012, 0.009, 0.015, 0.004),
    "smooth": (0.003, 0.002, 0.015, 0.004),
    "big": (0.001, 0.001, 0.015, 0.015),
}
CLASSES = "smooth", "smooth and centred", "outward corners or layers", "inward corners"
COUNTS = 1, 3, 20
# The width, in the logarithm of an error, over which the loss's kink is rounded.
ROUNDING = 0.1


@functools.partial(jax.jit, static_argnums=(4, 5))
def with_each_weight(values, overlaps, spans, roughness, order, count):
    """Return the limits and errors with no weight at all, and with each alone."""
    units = np.eye(len(rule_of("sharp").error_weights[0]) + 1)[:, 1:]
    return jax.vmap(lambda w: extrapolate(values, overlaps, spans, w, roughness, order, count))(
        units
    )


def rows_of(run, order):
    """Yield for each value its true error, its class, and the squares that its error sums."""
    # The weight for media must cover a smooth one too, to which no jump adds its share.
    roughness = run["roughness"]._replace(has_jump=False)
    group = {"outward": 2, "layers": 2, "inward": 3}.get(run["boundary"], roughness.symmetry == 1)
    for count in COUNTS:
        candidates = checked_options(2, count, None).candidates
        for which, exact in enumerate(run["exact"][:, :count]):
            spans = run["spans"][which][:, :1] + [0, candidates]
            levels = run["values"][which], run["overlaps"][which], spans
            limits, errors = jax.device_get(with_each_weight(*levels, roughness, order, count))
            squares = (errors / exact) ** 2
            squares[1:] = np.maximum(squares[1:] - squares[0], 0)
            for true, own in zip(np.abs(limits[0] / exact - 1), squares.T, strict=True):
                yield true, which > 0, group, count, *own


def fitted(rows, missed):
    """Return the weights for some `rows_of`, and the errors that they state."""
    true, _, groups, counts, floor = rows[:, :5].T
    squares, missed, has_corners = rows[:, 5:], np.take(missed, groups.astype(int)), groups >= 2
    # The runs of few values weigh as much as those of many, and corners half as much.
    shares = (1 - has_corners / 2) / counts
    shares /= shares.sum()

    def loss(logs):
        factors = np.exp(2 * logs)
        total = squares @ factors + floor
        excess = (np.log(true) - np.log(total) / 2) / ROUNDING
        value = np.log(total) / 2 + ROUNDING * np.logaddexp(0, excess) / missed
        slope = (1 - scipy.special.expit(excess) / missed) / total
        return shares @ value, factors * ((shares * slope) @ squares)

    start = np.log(np.median(true) ** 2 / squares.mean(axis=0)) / 2
    # A weight that has fallen to nothing has no slope, so one start may stop short.
    fits = (
        scipy.optimize.minimize(
            loss, start + shift, jac=True, bounds=[(-9, 3)] * len(start), tol=1e-12
        )
        for shift in (-1, 0, 1)
    )
    found = min(fits, key=lambda fit: fit.fun)
    weights = np.exp(found.x).round(3)
    return weights, np.sqrt(squares @ weights**2 + floor)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", nargs="+", choices=SAMPLES, default=[*SAMPLES])
    jax.config.update("jax_enable_x64", True)
    for star in parser.parse_args().stars:
        runs = stored_runs(star, 2, 44, LAYERED_DISKS, 0, has_media=True)
        for *sample, poses in SAMPLES[star]:
            runs += [run for pose in poses for run in stored_runs(star, *sample, pose)]
        rows = np.array([row for run in runs for row in rows_of(run, rule_of(star).order)])
        stated, table = np.zeros(len(rows)), []
        for own in (rows[:, 1] == 0, rows[:, 1] == 1):
            weights, stated[own] = fitted(rows[own], MISSED[star])
            table.append(tuple(weights.tolist()))
        print(f"# {star}\nerror_weights = {tuple(table)}")
        for group, label in enumerate(CLASSES):
            for count in COUNTS:
                ratios = (stated / rows[:, 0])[(rows[:, 2] == group) & (rows[:, 3] == count)]
                print(
                    f"# {label}, count {count}: {np.mean(ratios >= 1):.1%} covered, "
                    f"median stated / true {np.median(ratios):.1f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
