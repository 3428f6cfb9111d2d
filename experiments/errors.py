"""How often the stated errors cover the true ones, on every reference shape.

Each shape is solved aligned with the grid, and twice shifted and rotated against it.
Run it as `python -m experiments.errors`.
"""

import argparse
import warnings

import jax
import numpy as np

import jaxhodge as jh
from experiments.reference_shapes import CORNERED, REFERENCE, SMOOTH, placed, reference_shape

# The grids that refinement starts from, in cells across the shape's bounding ball.
CELLS = {2: 44, 3: 32}


def relative_errors(name, seed, star, rtol, count):
    """Return the true and the stated relative errors of all sets, and the spacing used."""
    entry = REFERENCE[name]
    spacing = 2 * reference_shape(name)[1] / CELLS[entry["dim"]]
    result = jh.reduced_spectra(*placed(name, spacing, seed), count, star=star, rtol=rtol)
    sets = "NTC"[: entry["dim"]]
    exact = np.concatenate([entry[key][:count] for key in sets])
    found, stated = (
        np.concatenate([getattr(part, key) for key in sets]) for part in (result, result.error)
    )
    return np.abs(found - exact) / exact, stated / exact, result.grid.spacing[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--star", default="sharp")
    parser.add_argument("--count", type=int, default=20, help="values of each set, up to 20")
    parser.add_argument("--rtol", type=float, default=1e-3, help="for the smooth shapes")
    parser.add_argument("--corner-rtol", type=float, default=1e-2, help="for the others")
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore", jh.JaxhodgeWarning)

    print("| Shape | Finest spacing | Largest error | Covered | Median stated / true |")
    print("| --- | --- | --- | --- | --- |")
    groups = {"smooth": (SMOOTH, options.rtol), "cornered": (CORNERED, options.corner_rtol)}
    for group, (names, rtol) in groups.items():
        runs = []
        for name in names:
            for seed in (None, 11, 12):
                runs.append(relative_errors(name, seed, options.star, rtol, options.count))
            print_row(name, runs[-3:])
        print_row(f"**all {group}**, rtol {rtol:g}", runs)


def print_row(label, runs):
    true, stated = (np.concatenate([run[i] for run in runs]) for i in (0, 1))
    print(
        f"| {label} | {min(run[2] for run in runs):.3f} | {true.max():.1e} "
        f"| {np.mean(true <= stated):.1%} | {np.median(stated / true):.1f} |",
        flush=True,
    )


if __name__ == "__main__":
    main()
