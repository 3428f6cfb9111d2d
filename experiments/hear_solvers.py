"""Which discretisation serves a search over outlines: a table of `docs/fitting.md`.

Run it as `python -m experiments.hear_solvers`. The elements' time includes meshing and every
derivative. That of the grids is for the values alone, once compiled.
"""

import functools
import time
import warnings

import jax
import numpy as np

import jaxhodge as jh
from experiments.reference_shapes import REFERENCE, reference_shape
from jaxhodge._fit.outline import curve
from jaxhodge._fit.outline.refit import FAIR, FINE
from jaxhodge._fit.outline.spectra import solve
from jaxhodge._linalg import one_blas_thread

REPEATS = 3
GRIDS = {"smooth": (0.025, None), "spline": (0.1, 4)}


def main():
    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore", jh.JaxhodgeWarning)
    shape, radius = reference_shape("star")
    sets = {name: np.array(REFERENCE["star"][name][:40]) for name in "NT"}
    angles = np.linspace(0, 2 * np.pi, 2048, endpoint=False)
    outline = (curve.resampled(np.asarray(shape.radius(angles)) * np.exp(1j * angles)),)

    def on_elements(accuracy):
        with one_blas_thread():
            return solve(outline, sets, accuracy).values

    def on_grid(star, spacing, order):
        half = np.full(2, spacing * (np.ceil(radius / spacing) + 6))
        found = jh.reduced_spectra(shape, jh.Grid(-half, half, spacing), 40, star=star, order=order)
        return np.append(found.N, found.T)

    methods = {
        f"Curved elements of order {a.order}": functools.partial(on_elements, a)
        for a in (FAIR, FINE)
    } | {f"{star} {size}": functools.partial(on_grid, star, *size) for star, size in GRIDS.items()}
    print("| Method | Misfit | CPU, first (s) | CPU, later (s) |\n| --- | --- | --- | --- |")
    for name, method in methods.items():
        seconds = []
        for _ in range(REPEATS):
            began, values = time.process_time(), method()
            seconds.append(time.process_time() - began)
        misfit = np.sqrt(np.mean(np.log(values / np.append(*sets.values())) ** 2))
        print(f"| {name} | {misfit:.1e} | {seconds[0]:.2f} | {min(seconds[1:]):.3f} |", flush=True)


if __name__ == "__main__":
    main()
